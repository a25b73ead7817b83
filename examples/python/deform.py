"""Usage: deform.py CAGE MESH POSED_CAGE OUT"""

import sys

import vbc

cage_vertices, cage_faces = vbc.read_mesh(sys.argv[1])
vertices, faces = vbc.read_mesh(sys.argv[2])
pose, _ = vbc.read_mesh(sys.argv[3])

model = vbc.train(cage_vertices, cage_faces)
binding = model.bind(vertices)
print("weights:", binding.weights().shape)
vbc.write_mesh(sys.argv[4], binding.deform(pose), faces)
