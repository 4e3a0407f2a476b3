# Version 1 of the language. This file is never changed: it stands for the specs that people have kept.
netfig: 1
sources:
  digits: {type: run, path: run-1-validation}
  gan: {type: run, path: run-1-incident}
  net: {type: network, path: network-1.json}
  learned: {type: neurons, path: neurons-1.npz}
views:
  main: {type: net2vis, from: net, width: 3.3in}
  training: {type: deeptracker, from: digits}
  incident: {type: dgmtracker, from: gan}
  matrix: {type: cnnvis_matrix, from: learned}
