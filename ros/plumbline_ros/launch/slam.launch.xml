<launch>
  <!-- The defaults are the topics of realsense2_camera with align_depth.enable and unite_imu_method. -->
  <arg name="sensor" default="rgbd" description="rgbd, stereo or mono"/>
  <let name="rgbd_image" value="/camera/camera/color/image_raw"/>
  <let name="rgbd_info" value="/camera/camera/color/camera_info"/>
  <let name="stereo_image" value="/camera/camera/infra1/image_rect_raw"/>
  <let name="stereo_info" value="/camera/camera/infra1/camera_info"/>
  <let name="mono_image" value="$(var rgbd_image)"/>
  <let name="mono_info" value="$(var rgbd_info)"/>
  <arg name="image" default="$(var $(var sensor)_image)" description="The colour or left image"/>
  <arg name="camera_info" default="$(var $(var sensor)_info)"/>
  <arg name="depth" default="/camera/camera/aligned_depth_to_color/image_raw"/>
  <arg name="right_image" default="/camera/camera/infra2/image_rect_raw"/>
  <arg name="right_camera_info" default="/camera/camera/infra2/camera_info"/>
  <arg name="imu" default="/camera/camera/imu"/>
  <arg name="use_imu" default="false"/>
  <arg name="base_frame" default="base_link"/>
  <arg name="external_odometry" default="false" description="Another node publishes odom to base"/>
  <arg name="wheel_odometry" default="none" description="none, topic or tf"/>
  <arg name="odom" default="/odom" description="The topic of the wheels"/>
  <arg name="load_map" default="" description="An atlas to continue"/>
  <arg name="localize" default="false" description="Only find the robot in that atlas"/>
  <arg name="output" default="." description="The folder that maps are saved in"/>
  <arg name="record" default="false" description="Keep atlas.plumb there up to date"/>
  <let name="rgbd_method" value="octomap"/>
  <let name="stereo_method" value="octomap"/>
  <let name="mono_method" value="none"/>
  <arg name="method" default="$(var $(var sensor)_method)" description="The dense map; octomap and esdf know free space"/>
  <arg name="robot_height" default="1.5" description="In metres. What is higher is no obstacle"/>
  <arg name="robot_radius" default="0.2" description="In metres. The grid is free this far around the path"/>
  <arg name="split" default="false" description="Leave the dense map to a mapper node"/>
  <arg name="mapper" default="$(var split)" description="Start that node on this computer"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>
  <!-- After Ctrl-C, launch would otherwise kill the node 10 s into its final adjustment. -->
  <arg name="sigterm_timeout" default="600" description="Seconds for the node to finish its atlas"/>

  <let name="own_method" value="$(var method)"/>
  <let name="own_method" value="none" if="$(var split)"/>

  <node pkg="plumbline_ros" exec="slam" output="screen">
    <param name="sensor" value="$(var sensor)"/>
    <param name="use_imu" value="$(var use_imu)"/>
    <param name="base_frame" value="$(var base_frame)"/>
    <param name="external_odometry" value="$(var external_odometry)"/>
    <param name="wheel_odometry" value="$(var wheel_odometry)" type="str"/>
    <param name="load_map" value="$(var load_map)" type="str"/>
    <param name="localize" value="$(var localize)"/>
    <param name="output" value="$(var output)" type="str"/>
    <param name="record" value="$(var record)"/>
    <param name="dense.method" value="$(var own_method)"/>
    <param name="dense.robot_height_m" value="$(var robot_height)"/>
    <param name="dense.robot_radius_m" value="$(var robot_radius)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="depth" to="$(var depth)"/>
    <remap from="right/image" to="$(var right_image)"/>
    <remap from="right/camera_info" to="$(var right_camera_info)"/>
    <remap from="imu" to="$(var imu)"/>
    <remap from="odom" to="$(var odom)"/>
  </node>
  <node pkg="plumbline_ros" exec="mapper" output="screen" if="$(var mapper)">
    <param name="dense.method" value="$(var method)"/>
    <param name="output" value="$(var output)" type="str"/>
    <param name="dense.robot_height_m" value="$(var robot_height)"/>
    <param name="dense.robot_radius_m" value="$(var robot_radius)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
  <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share plumbline_ros)/rviz/plumbline.rviz" if="$(var rviz)"/>
</launch>
