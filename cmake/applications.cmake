# The sources that kwise::kwise adds to the core, and the optional packages that they use.
kwise_add_group(kwise selftest
  host/selftest/checks.cpp host/selftest/rates.cpp kernels/selftest/cpu/products.cpp
  host/reference/anneal.cpp host/reference/count_sketch.cpp host/reference/sketch.cpp
  host/reference/sweep.cpp)
kwise_add_group(kwise text
  host/io/bytes/archive.cpp host/io/bytes/byte_source.cpp host/io/bytes/encoding.cpp
  host/io/bytes/file_lock.cpp
  host/io/bytes/gzip.cpp host/io/bytes/label_text.cpp host/io/bytes/output_file.cpp
  host/io/bytes/sealed.cpp host/io/bytes/signatures.cpp host/io/bytes/spelling.cpp
  host/io/bytes/text.cpp host/io/table/dense_matrix.cpp host/io/table/dialect.cpp
  host/io/table/fields.cpp host/io/table/numbers.cpp host/io/table/table.cpp host/io/formats/formula.cpp
  host/io/formats/matrix_market.cpp host/io/formats/qubo.cpp)
kwise_add_group(kwise graph
  host/graph/builder.cpp host/graph/graph.cpp host/io/formats/graph/adjacency_matrix.cpp
  host/io/formats/graph/dimacs.cpp host/io/formats/graph/doubts.cpp host/io/formats/graph/edge_table.cpp
  host/io/formats/graph/gset.cpp host/io/formats/graph/labels.cpp host/io/formats/graph/layout.cpp
  host/io/formats/graph/metis.cpp host/io/formats/graph/other_formats.cpp
  host/io/formats/graph/parser.cpp host/io/formats/graph/read.cpp
  host/io/formats/graph/weight_matrix.cpp)
kwise_add_group(kwise sweep
  host/sweep/checkpoint.cpp host/sweep/descent.cpp host/sweep/merge.cpp host/sweep/objective.cpp
  host/sweep/ranks.cpp host/sweep/rescoring.cpp
  host/sweep/rounds.cpp host/sweep/rows.cpp host/sweep/sweep.cpp host/sweep/tile_size.cpp host/sweep/tiles.cpp
  host/sweep/try_result.cpp host/sweep/try_seeds.cpp host/maxsat/formula.cpp host/maxsat/maxsat.cpp)
kwise_add_group(kwise maxcut
  host/maxcut/budget.cpp host/maxcut/climb.cpp host/maxcut/colouring.cpp
  host/maxcut/contraction.cpp host/maxcut/cooling.cpp host/maxcut/edges.cpp
  host/maxcut/enumeration.cpp host/maxcut/maxcut.cpp host/maxcut/plan.cpp host/maxcut/polish.cpp
  host/maxcut/reduction.cpp host/maxcut/search.cpp host/maxcut/tabu.cpp host/qubo/problem.cpp)
kwise_add_group(kwise sketch
  host/io/formats/column.cpp host/io/formats/keys.cpp host/io/formats/npy.cpp host/sketch/algebra.cpp
  host/sketch/device_sketch.cpp host/sketch/file.cpp host/sketch/files.cpp host/sketch/intervals.cpp
  host/sketch/minimum_distribution.cpp host/sketch/sketch.cpp host/sketch/tails.cpp)
kwise_add_group(kwise count_sketch
  host/count_sketch/file.cpp host/count_sketch/project.cpp host/count_sketch/queries.cpp
  host/count_sketch/sums.cpp host/count_sketch/updates.cpp kernels/count_sketch/cpu/counting.cpp
  kernels/count_sketch/cpu/sparse.cpp)
kwise_add_group(kwise verify
  host/io/formats/matrices.cpp host/verify/bounds.cpp host/verify/dual_distance.cpp
  host/verify/elimination.cpp host/verify/freivalds.cpp host/verify/marginals.cpp
  host/verify/meeting.cpp host/verify/plan.cpp host/verify/verify.cpp)

target_sources(kwise PRIVATE
  kernels/anneal/cpu/anneal.cpp kernels/anneal/cpu/any_weights.cpp kernels/anneal/cpu/gains.cpp
  kernels/anneal/cpu/unit_weights.cpp kernels/count_sketch/cpu/count_loops.cpp kernels/count_sketch/cpu/matrix_loops.cpp
  kernels/exact_sum.cpp kernels/sketch/smallest.cpp kernels/sketch/cpu/smallest.cpp kernels/sweep/tally.cpp
  kernels/sweep/cpu/spectrum.cpp kernels/text/line_starts.cpp)
# Otherwise the widening of a half, which has a product on one side of a choice, is not vectorized.
set_source_files_properties(kernels/count_sketch/cpu/count_loops.cpp kernels/count_sketch/cpu/matrix_loops.cpp
  PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
if(KWISE_HAS_CUDA)
  target_sources(kwise PRIVATE
    kernels/anneal/cuda/anneal.cu kernels/count_sketch/cuda/counting.cu
    kernels/count_sketch/cuda/project.cu kernels/count_sketch/cuda/sort.cu
    kernels/count_sketch/cuda/sparse.cu kernels/selftest/cuda/products.cu
    kernels/sketch/cuda/add_keys.cu kernels/sketch/cuda/tables.cpp kernels/sweep/cuda/backend.cpp
    kernels/sweep/cuda/spectrum.cu kernels/sweep/cuda/tally.cu)
else()
  target_sources(kwise PRIVATE kernels/sketch/cuda/absent.cpp)
endif()

find_package(LibArchive QUIET)
if(LibArchive_FOUND)
  target_include_directories(kwise SYSTEM PRIVATE ${LibArchive_INCLUDE_DIRS})
  target_link_libraries(kwise PRIVATE ${CMAKE_DL_LIBS})
  target_compile_definitions(kwise PRIVATE $<$<COMPILE_LANGUAGE:CXX>:KWISE_HAS_LIBARCHIVE>)
else()
  message(STATUS "kwise: libarchive was not found, so of packed files only gzip is read")
endif()

target_sources(kwise PRIVATE host/maxcut/bound.cpp)
find_package(Eigen3 3.4 QUIET NO_MODULE)
if(Eigen3_FOUND)
  target_link_libraries(kwise PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
  set_source_files_properties(host/maxcut/bound.cpp PROPERTIES
    COMPILE_DEFINITIONS "KWISE_HAS_EIGEN;EIGEN_DONT_PARALLELIZE")
else()
  message(STATUS "kwise: Eigen was not found, so the upper bound of a cut is the weak one")
endif()

find_package(nlohmann_json QUIET)
if(nlohmann_json_FOUND)
  target_sources(kwise PRIVATE host/shards/shard_file.cpp)
  target_link_libraries(kwise PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
else()
  target_sources(kwise PRIVATE host/shards/absent.cpp)
  message(STATUS "kwise: nlohmann_json was not found, so the library has no shard files")
endif()
