<launch>
  <!-- The defaults are the topics of realsense2_camera with align_depth.enable and unite_imu_method. -->
  <arg name="sensor" default="rgbd" description="rgbd or stereo"/>
  <let name="rgbd_image" value="/camera/camera/color/image_raw"/>
  <let name="rgbd_info" value="/camera/camera/color/camera_info"/>
  <let name="stereo_image" value="/camera/camera/infra1/image_rect_raw"/>
  <let name="stereo_info" value="/camera/camera/infra1/camera_info"/>
  <arg name="image" default="$(var $(var sensor)_image)" description="The colour or left image"/>
  <arg name="camera_info" default="$(var $(var sensor)_info)"/>
  <arg name="depth" default="/camera/camera/aligned_depth_to_color/image_raw"/>
  <arg name="right_image" default="/camera/camera/infra2/image_rect_raw"/>
  <arg name="right_camera_info" default="/camera/camera/infra2/camera_info"/>
  <arg name="imu" default="/camera/camera/imu"/>
  <arg name="use_imu" default="false"/>
  <arg name="base_frame" default="base_link"/>
  <arg name="external_odometry" default="false" description="Another node publishes odom to base"/>
  <arg name="method" default="octomap" description="The dense map; octomap and esdf give a floor plan"/>
  <arg name="split" default="false" description="Leave the dense map to a mapper node"/>
  <arg name="mapper" default="$(var split)" description="Start that node on this computer"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <let name="own_method" value="$(var method)"/>
  <let name="own_method" value="none" if="$(var split)"/>

  <node pkg="plumbline_ros" exec="slam" output="screen">
    <param name="sensor" value="$(var sensor)"/>
    <param name="use_imu" value="$(var use_imu)"/>
    <param name="base_frame" value="$(var base_frame)"/>
    <param name="external_odometry" value="$(var external_odometry)"/>
    <param name="dense.method" value="$(var own_method)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="image" to="$(var image)"/>
    <remap from="camera_info" to="$(var camera_info)"/>
    <remap from="depth" to="$(var depth)"/>
    <remap from="right/image" to="$(var right_image)"/>
    <remap from="right/camera_info" to="$(var right_camera_info)"/>
    <remap from="imu" to="$(var imu)"/>
  </node>
  <node pkg="plumbline_ros" exec="mapper" output="screen" if="$(var mapper)">
    <param name="dense.method" value="$(var method)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
  <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share plumbline_ros)/rviz/plumbline.rviz" if="$(var rviz)"/>
</launch>
