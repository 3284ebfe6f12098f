cmake_minimum_required(VERSION 3.20)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(firstpath VERSION ${version} LANGUAGES CXX)

option(FIRSTPATH_PYTHON "Build the Python extension" OFF)
option(FIRSTPATH_TESTS "Build the C++ tests" OFF)
option(FIRSTPATH_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${FIRSTPATH_WERROR}>:-Werror>)

add_subdirectory(cpp)
if(FIRSTPATH_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(FIRSTPATH_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
