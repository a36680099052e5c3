"""The loop view: a scene, drawn in 3D by OpenGL or flat on the three classic planes."""
