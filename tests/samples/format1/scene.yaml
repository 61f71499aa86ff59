# A scene of format 1. Every later version must read it alike, so this folder is never edited.
format: 1
frequency: 28 GHz
bandwidth: 400 MHz
noise_figure: 7 dB
atmosphere: {temperature: 23 C, humidity: 50 %, pressure: 1013.25 hPa}
materials:
  drywall: {itu: plasterboard, thickness: 12.5 mm, roughness: 0.05 mm}
  pane: {permittivity: 6.3, conductivity: 0.3, thickness: 6 mm}
objects:
  room: {room: [6, 4, 3], material: drywall, materials: {floor: concrete}}
  cabinet: {box: [0.4, 2, 2.6], position: [3, 1.1, 1.3], rotation: [0, 0, 10 deg], material: metal, solid: true}
  screen: {polygon: [[5.5, 3, 0], [5.5, 4, 0], [5.5, 4, 2], [5.5, 3, 2]], material: pane}
  fittings: {mesh: room.obj, units: mm, up: z, material: wood, materials: {"Window*": pane}}
transmitters:
  ap:
    position: [1, 1.2, 2.2]
    power: 10 dBm
    look_at: irs
    up: [0, 0, 1]
    antenna: {pattern: horn, gain: 12 dBi, polarization: V}
    array: {elements: [2, 2], spacing: 0.5 lambda}
receivers:
  desk: {position: [5, 1.2, 1], antenna: {polarization: dual}}
  café: {position: [2, 3, 1], look_at: [0, 0, 1], antenna: {pattern: file, path: pattern.csv, polarization: [0, 0, 1]}}
panels:
  irs:
    position: [3, 4, 2]
    normal: [0, -1, 0]
    up: [0, 0, 1]
    anchor: center
    elements: [12, 8]
    element_size: [5 mm, 0.5 lambda]
    gap: 0.1 mm
    model: cos_q
    q: 0.5
    loss: 1 dB
    phase: {mode: focus, from: ap, to: [desk, [4, 2, 1]], weights: [2, 1], bits: 2, group: [1, 2], true_time_delay: false}
  drawn:
    mesh: room.obj
    part: IRS_1
    flip: true
    element_size: 5 mm
    phase: {mode: file, path: phases.csv, states: [[0 deg, 1 dB], [170 deg, 2 dB]], error: 5 deg, dead: 10 %, seed: 1}
propagation: {depth: 1, transmission: true, diffraction: false, panel_depth: 1, panel_hops: 1, coherent: false}
power_draw: {phase_shifter: 40 mW, amplifier: 60 mW, panel: 1 W, element: 1 uW}
maps:
  floor: {tx: ap, height: 1 m, cell: 50 cm, bounds: [[0, 0], [3.5, 1.5]], refocus: true, antenna: {gain: 3 dBi}}
  cut: {plane: {origin: [1, 1, 1], u: [4, 0, 0], v: [0, 0, 1], shape: [3, 2]}, method: direct}
  block: {volume: {origin: [4, 1, 1], u: [1, 0, 0], v: [0, 1, 0], w: [0, 0, 1], shape: [2, 2, 2]}, tolerance: 1 %}
  spots: {points: points.csv, refocus: false, look_at: irs}
placement:
  tx: ap
  panel: {elements: [20, 20]}
  count: 1
  min_snr: 10 dB
  sites: [{position: [4, 4, 2], normal: [0, -1, 0]}]
  points: [[5, 1, 1]]
sweep:
  frequency: [24 GHz, 28 GHz]
  panels.irs.elements: [[4, 4], [8, 8]]
