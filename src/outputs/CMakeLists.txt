plumbline_layer(outputs USES io dense LINKS PkgConfig::deflate)
