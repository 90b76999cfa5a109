"""One reader for each kind of file. All but the DeepMIMO reader give a `Table`."""
