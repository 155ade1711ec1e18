# PyPI has no wheel of the message of a grid's update, so scripts/venv-run generates it from its fields.
cmake_minimum_required(VERSION 3.22)
project(map_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
# The wheels name folders of the machine that built them.
foreach(package builtin_interfaces std_msgs)
  set_property(TARGET ${package}::${package}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()
rosidl_generate_interfaces(${PROJECT_NAME} msg/OccupancyGridUpdate.msg DEPENDENCIES std_msgs)
ament_package()
