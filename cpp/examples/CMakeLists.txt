cmake_minimum_required(VERSION 3.20)
project(firstpath_examples LANGUAGES CXX)

find_package(firstpath 0.1 REQUIRED)

foreach(name locate particle_filter)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE firstpath::core)
endforeach()
