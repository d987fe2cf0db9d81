add_library(nandbed_lab STATIC
  charts.cpp
  crash_test.cpp
  csv.cpp
  endure.cpp
  line_reader.cpp
  markup.cpp
  meter.cpp
  plan.cpp
  replay.cpp
  report.cpp
  results.cpp
  slurm.cpp
  sweep.cpp
  trace.cpp
  workload.cpp)
target_link_libraries(nandbed_lab PUBLIC nandbed_device PRIVATE tomlplusplus::tomlplusplus ZLIB::ZLIB)
