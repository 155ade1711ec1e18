plumbline_layer(eval USES geometry recordings)
