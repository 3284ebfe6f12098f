# As a project of its own, this tests an installed core, and does not compile it again.
if(NOT TARGET firstpath::core)
  cmake_minimum_required(VERSION 3.20)
  project(firstpath_tests LANGUAGES CXX)
  find_package(firstpath REQUIRED)
  enable_testing()
endif()

foreach(name
    embedding
    intensity
    interpolation
    kernels
    localizer
    localizer_file
    model_file
    parallel
    quadrature
    random
    scene
    simulation
)
  add_executable(test_${name} ${name}.cpp)
  target_include_directories(test_${name} PRIVATE ../src)
  target_link_libraries(test_${name} PRIVATE firstpath::core)
  add_test(NAME ${name} COMMAND test_${name})
endforeach()
