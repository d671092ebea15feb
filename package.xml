<?xml version="1.0"?>
<package format="3">
  <name>dmpc_ros</name>
  <version>0.2.0</version>
  <description>Distributed model predictive control for fleets that share a limit</description>
  <maintainer email="maintainers@users.noreply.dmpcros.example">dmpc_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>builtin_interfaces</depend>
  <depend>std_msgs</depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <exec_depend>rosidl_parser</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <!-- Robots serve navigate_to_pose where nav2_msgs is installed, and do not need it. -->

  <!-- rosdep has no keys for the QP solvers: pip install 'osqp>=0.6.3' 'daqp>=0.9.1' -->
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- rosdep has no key for tzdata, the time zone database. This package depends on it. -->
  <exec_depend>python3-tz</exec_depend>

  <test_depend>action_msgs</test_depend>
  <test_depend>nav2_msgs</test_depend>
  <test_depend>python3-cvxpy-pip</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>trajectory_msgs</test_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
