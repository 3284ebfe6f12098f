cmake_minimum_required(VERSION 3.20)
project(particle_filter LANGUAGES CXX)

find_package(firstpath 0.1 REQUIRED)

add_executable(particle_filter particle_filter.cpp)
target_link_libraries(particle_filter PRIVATE firstpath::core)
