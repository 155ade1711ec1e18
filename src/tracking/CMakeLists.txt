plumbline_layer(tracking USES sparse stereo)
