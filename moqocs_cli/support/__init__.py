"""What every layer needs and none owns: errors, reading and writing files, names, compilation."""
