find_package(meshoptimizer REQUIRED)
pkg_check_modules(tinygltf REQUIRED IMPORTED_TARGET GLOBAL tinygltf)

plumbline_layer(scan USES sparse recordings outputs LINKS meshoptimizer::meshoptimizer PkgConfig::tinygltf)
