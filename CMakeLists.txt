cmake_minimum_required(VERSION 3.20)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(firstpath VERSION ${version} LANGUAGES CXX)

option(FIRSTPATH_PYTHON "Build the Python extension" OFF)
option(FIRSTPATH_COMPACT "Make the extension and the library small, for a wheel" OFF)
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

if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR
    "firstpath's kernels use the vector extensions of GCC and Clang, which MSVC lacks. Install "
    "Visual Studio's \"C++ Clang tools for Windows\" and pass -T ClangCL to CMake; for pip, set "
    "the environment variable CMAKE_GENERATOR_TOOLSET=ClangCL.")
endif()

# Options as GCC spells them. clang-cl takes those only behind a prefix.
function(firstpath_options target)
  if(MSVC)
    list(TRANSFORM ARGN PREPEND /clang:)
  endif()
  target_compile_options(${target} PRIVATE ${ARGN})
endfunction()

if(MSVC)
  add_compile_options(/W4) # its -Wall means every warning there is
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS)
else()
  add_compile_options(-Wall -Wextra)
endif()
add_compile_options(-Wshadow $<$<BOOL:${FIRSTPATH_WERROR}>:-Werror>)

add_subdirectory(cpp)
if(FIRSTPATH_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(FIRSTPATH_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
