# A user's project, which scripts/checks/packaging builds outside the checkout beside the examples.
cmake_minimum_required(VERSION 3.16)
project(jobs CXX)

find_package(shmtree 1.0 REQUIRED)

add_executable(job_queue job_queue.cpp)
target_link_libraries(job_queue PRIVATE shmtree::shmtree)

add_executable(job_queue_static job_queue.cpp)
target_link_libraries(job_queue_static PRIVATE shmtree::static)
