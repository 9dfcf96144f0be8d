"""The layout of each notebook's figures. The notebooks compute what these draw."""
