cmake_minimum_required(VERSION 3.16)
project(c_driver C)

find_package(nandbed REQUIRED)
add_executable(driver driver.c)
target_link_libraries(driver PRIVATE nandbed::nandbed)
