cmake_minimum_required(VERSION 3.18)
project(gr-ddstc LANGUAGES CXX)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
add_subdirectory(lib)
