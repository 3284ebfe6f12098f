find_package(Threads REQUIRED)

add_library(firstpath_core STATIC
  src/analytic/distributions/baselines.cpp
  src/analytic/distributions/circular_distribution.cpp
  src/analytic/distributions/conditional_aoa.cpp
  src/analytic/distributions/distribution.cpp
  src/analytic/distributions/first_arrival.cpp
  src/analytic/distributions/incidence.cpp
  src/analytic/distributions/link.cpp
  src/analytic/distributions/marginal_aoa.cpp
  src/analytic/distributions/tabulated_distribution.cpp
  src/analytic/distributions/visible_reflections.cpp
  src/analytic/distributions/wall_sampler.cpp
  src/analytic/fitting/outcomes.cpp
  src/analytic/intensity/areas.cpp
  src/analytic/intensity/intensity.cpp
  src/analytic/intensity/visibility.cpp
  src/geometry/geometry.cpp
  src/likelihood/convolution.cpp
  src/likelihood/distances.cpp
  src/likelihood/likelihood.cpp
  src/likelihood/link_density.cpp
  src/likelihood/links/bias_profile.cpp
  src/likelihood/links/link_table.cpp
  src/likelihood/links/tabulate.cpp
  src/likelihood/links/wall_choices.cpp
  src/likelihood/locate.cpp
  src/likelihood/measurements.cpp
  src/likelihood/reflected_error.cpp
  src/likelihood/search.cpp
  src/likelihood/serialise.cpp
  src/likelihood/sketches.cpp
  src/likelihood/table_axes.cpp
  src/likelihood/tables.cpp
  src/likelihood/tabulate.cpp
  src/localization/cloud.cpp
  src/localization/coverage.cpp
  src/localization/epoch.cpp
  src/localization/first_paths.cpp
  src/localization/localizer.cpp
  src/localization/localizer_file.cpp
  src/localization/path_table.cpp
  src/localization/route.cpp
  src/localization/sample.cpp
  src/localization/site.cpp
  src/localization/statistics.cpp
  src/localization/surroundings.cpp
  src/localization/tracker.cpp
  src/localization/trial.cpp
  src/model/conditions.cpp
  src/model/model.cpp
  src/model/model_file.cpp
  src/numerics/cumulative.cpp
  src/numerics/lookup.cpp
  src/numerics/measure.cpp
  src/numerics/piecewise.cpp
  src/numerics/quadrature.cpp
  src/scene/beams.cpp
  src/scene/multipath.cpp
  src/scene/outlines.cpp
  src/scene/scene.cpp
  src/scene/wall_grid.cpp
  src/simd/dispatch.cpp
  src/simulation/city.cpp
  src/simulation/obstacle.cpp
  src/simulation/poisson_squares.cpp
  src/simulation/sample_scene.cpp
  src/simulation/simulator.cpp
  src/support/checks.cpp
  src/support/interrupt.cpp
  src/support/json.cpp
  src/support/parallel.cpp
)
add_library(firstpath::core ALIAS firstpath_core)
target_compile_features(firstpath_core PUBLIC cxx_std_20)
firstpath_options(firstpath_core -fno-math-errno)
target_include_directories(firstpath_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE src)
target_link_libraries(firstpath_core PUBLIC Threads::Threads)

# The kernels, once for each instruction set. Only these objects get its flags.
function(firstpath_kernels name lanes)
  add_library(kernels_${name} OBJECT
    src/analytic/intensity/kernels.cpp
    src/likelihood/kernels/kernels.cpp
    src/localization/kernels/kernels.cpp
    src/numerics/kernels/kernels.cpp
  )
  target_include_directories(kernels_${name} PRIVATE src)
  target_compile_definitions(kernels_${name} PRIVATE
    FIRSTPATH_VARIANT=${name} FIRSTPATH_LANES=${lanes})
  firstpath_options(kernels_${name} -fno-math-errno -ffp-contract=fast -Wno-psabi ${ARGN})
  target_sources(firstpath_core PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

firstpath_kernels(baseline 2)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ cstddef FIRSTPATH_X86_64)
if(FIRSTPATH_X86_64)
  firstpath_kernels(avx2 4 -mavx2 -mfma)
  firstpath_kernels(avx512 8 -mavx2 -mfma -mavx512f -mavx512dq)
endif()

# For embedding. A wheel has the same files, under its package.
if(SKBUILD)
  set(root firstpath/)
endif()
set_target_properties(firstpath_core PROPERTIES EXPORT_NAME core)
install(TARGETS firstpath_core EXPORT firstpathTargets
  ARCHIVE DESTINATION ${root}lib INCLUDES DESTINATION ${root}include)
install(DIRECTORY include/ DESTINATION ${root}include)
install(EXPORT firstpathTargets NAMESPACE firstpath:: DESTINATION ${root}lib/cmake/firstpath)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(firstpathConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/firstpathConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/firstpathConfigVersion.cmake
  DESTINATION ${root}lib/cmake/firstpath)
