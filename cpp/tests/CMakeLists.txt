foreach(name
    embedding
    intensity
    interpolation
    kernels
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
