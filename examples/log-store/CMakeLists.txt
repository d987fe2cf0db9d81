cmake_minimum_required(VERSION 3.16)
project(log_store CXX)
set(CMAKE_CXX_STANDARD 20)

find_package(GTest REQUIRED)
find_package(nandbed REQUIRED)
add_executable(log_store_test log_store_test.cpp)
target_link_libraries(log_store_test PRIVATE nandbed::nandbed GTest::gtest_main)
