# A warehouse at 140 GHz. Loaded racks cut the aisles off from the one access point.
# `irs-scene place` finds where on the walls and the roof a few panels serve most of the floor.
format: 1
frequency: 140 GHz
bandwidth: 2 GHz
noise_figure: 7 dB
atmosphere: {temperature: 18 C, humidity: 50 %}

materials:
  blockwork: {itu: concrete, roughness: 1 mm}
  stock: {itu: wood, roughness: 2 mm}      # racks full of cartons scatter rather than reflect

objects:
  hall: {room: [24, 14, 6], material: blockwork}
  rack_a: {box: [1.1, 9, 4.2], position: [6, 5.5, 2.1], material: stock}
  rack_b: {box: [1.1, 9, 4.2], position: [10, 5.5, 2.1], material: stock}
  rack_c: {box: [1.1, 9, 4.2], position: [14, 5.5, 2.1], material: stock}
  rack_d: {box: [1.1, 9, 4.2], position: [18, 5.5, 2.1], material: stock}
  office: {box: [3, 3, 2.8], position: [22.5, 1.5, 1.4], material: blockwork}

transmitters:
  ap: {position: [1.5, 12, 5], power: 20 dBm, antenna: {gain: 15 dBi}}

receivers:
  forklift: {position: [12, 4, 1.2], antenna: {gain: 15 dBi, polarization: dual}}
  packing: {position: [21, 6, 1.2], antenna: {gain: 15 dBi, polarization: dual}}

placement:
  tx: ap
  panel: {elements: [200, 200]}
  count: 3
  min_snr: 15 dB
  antenna: {gain: 15 dBi, polarization: dual}
  height: 1.2 m
  cell: 40 cm
  search: {objects: hall, heights: [2.5, 6], spacing: 1 m}
