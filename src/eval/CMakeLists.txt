plumbline_layer(eval COLD USES geometry recordings)
