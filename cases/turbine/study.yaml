# An illustrative high-pressure turbine. It is no real engine: the thesis's own data is confidential.
# Hub and tip radii and the chord are those of Kofskey's 1972 NASA turbine; speeds, temperatures and
# film coefficients are estimates. The axis is x, and the hot streak is on the side of +y.
format: 1
name: High-pressure turbine (illustrative)
parameters:
  gap: 0.63       # radial tip clearance as drawn, cold
  streak: 0.12    # by what share the gas is hotter in the streak
  ring: 120 + gap

parts:
  shaft:
    material: inconel-718
    geometry:
      - revolve:
          origin: &origin [0, 0, 0]
          axis: &axis [1, 0, 0]
          profile: [[-170, 10], [-170, 20], [-30, 20], [-30, 28], [-8, 28], [-8, 35], [0, 35], [0, 15], [6, 15], [6, 10]]
    surfaces:
      front: {type: shaft, diameter: 40, size: e6, from: [-170, 0, 0], to: [-150, 0, 0]}
      rear: {type: shaft, diameter: 40, size: e6, from: [-50, 0, 0], to: [-30, 0, 0]}
      collar: {type: plane, at: [-30, 0, 0], normal: [-1, 0, 0], diameter: 56, inner_diameter: 40}
      flange: {type: plane, at: [0, 0, 0], normal: [1, 0, 0], diameter: 70, inner_diameter: 30}
      spigot: {type: shaft, diameter: 30, size: f5, from: [0, 0, 0], to: [6, 0, 0]}
    tolerances:
      journals: {type: coaxiality, of: [front, rear], zone: 0.005}
      flange: {type: position, of: flange, zone: 0.008, datums: [[front, rear], collar]}
      spigot: {type: coaxiality, of: spigot, zone: 0.008, datums: [[front, rear]]}
  disc:
    material: inconel-718
    geometry:
      - revolve:
          origin: *origin
          axis: *axis
          profile: [[0, 15], [7, 15], [7, 0], [26, 0], [26, 35], [20, 60], [20, 70], [26, 76], [26, 85], [0, 85], [0, 76], [6, 70], [6, 60], [0, 35]]
      - prism: {outline: [[2, -6, 82], [12, -1.5, 82], [24, 1.5, 82], [24, 4, 82], [11, 2.5, 82], [2, -3, 82]], along: [0, 0, 40]}
        repeat: {count: 24, origin: *origin, axis: *axis}
      - revolve: {origin: *origin, axis: *axis, profile: [[0, 120], [26, 120], [26, 125], [0, 125]]}
        cut: true
    surfaces:
      face: {type: plane, at: [0, 0, 0], normal: [-1, 0, 0], diameter: 70, inner_diameter: 30}
      socket: {type: bore, diameter: 30, size: H6, from: [0, 0, 0], to: [6, 0, 0]}
      tips: {type: shaft, diameter: 240, size: h6, from: [2, 0, 0], to: [24, 0, 0]}
    tolerances:
      socket: {type: perpendicularity, of: socket, zone: 0.003, datums: [face]}
      tips: {type: position, of: tips, zone: 0.02, datums: [face, socket]}
  housing:
    material: inconel-718
    geometry:
      - revolve:
          origin: *origin
          axis: *axis
          profile: [[-170, 20], [-150, 20], [-150, 23], [-50, 23], [-50, 20], [-30, 20], [-30, 30], [-52, 30], [-52, 140],
                    [-47, 140], [-47, 148], [-52, 148], [-52, 162], [-62, 162], [-62, 30], [-170, 30]]
    surfaces:
      front: {type: bore, diameter: 40, size: H6, from: [-170, 0, 0], to: [-150, 0, 0]}
      rear: {type: bore, diameter: 40, size: H6, from: [-50, 0, 0], to: [-30, 0, 0]}
      thrust: {type: plane, at: [-30, 0, 0], normal: [1, 0, 0], diameter: 60, inner_diameter: 40}
      flange: {type: plane, at: [-52, 0, 0], normal: [1, 0, 0], diameter: 324, inner_diameter: 296}
      spigot: {type: shaft, diameter: 296, size: f5, from: [-52, 0, 0], to: [-47, 0, 0]}
    tolerances:
      bearings: {type: coaxiality, of: [front, rear], zone: 0.008}
      flange: {type: position, of: flange, zone: 0.03, datums: [[front, rear], thrust]}
      spigot: {type: coaxiality, of: spigot, zone: 0.02, datums: [[front, rear]]}
  casing:
    material: inconel-718
    geometry:
      - revolve:
          origin: *origin
          axis: *axis
          profile: [[-52, 148], [44, 148], [44, 162], [37, 162], [37, 154], [-45, 154], [-45, 162], [-52, 162]]
    surfaces:
      front: {type: plane, at: [-52, 0, 0], normal: [-1, 0, 0], diameter: 324, inner_diameter: 296}
      front_socket: {type: bore, diameter: 296, size: H6, from: [-52, 0, 0], to: [-47, 0, 0]}
      rear: {type: plane, at: [44, 0, 0], normal: [1, 0, 0], diameter: 324, inner_diameter: 296}
      rear_socket: {type: bore, diameter: 296, size: H6, from: [39, 0, 0], to: [44, 0, 0]}
    tolerances:
      front_socket: {type: perpendicularity, of: front_socket, zone: 0.005, datums: [front]}
      rear: {type: position, of: rear, zone: 0.04, datums: [front]}
      rear_socket: {type: position, of: rear_socket, zone: 0.02, datums: [front, front_socket]}
  support:
    material: inconel-718
    geometry:
      - revolve:
          origin: *origin
          axis: *axis
          profile: [[6, 132], [51, 132], [51, 162], [44, 162], [44, 148], [39, 148], [39, 139], [6, 139]]
    surfaces:
      flange: {type: plane, at: [44, 0, 0], normal: [-1, 0, 0], diameter: 324, inner_diameter: 296}
      spigot: {type: shaft, diameter: 296, size: e5, from: [39, 0, 0], to: [44, 0, 0]}
      seat: {type: plane, at: [6, 0, 0], normal: [-1, 0, 0], diameter: 278, inner_diameter: 264}
      pilot: {type: shaft, diameter: 278, size: f5, from: [6, 0, 0], to: [11, 0, 0]}
    tolerances:
      spigot: {type: perpendicularity, of: spigot, zone: 0.005, datums: [flange]}
      seat: {type: position, of: seat, zone: 0.04, datums: [flange]}
      pilot: {type: position, of: pilot, zone: 0.02, datums: [flange, spigot]}
  ring:
    material: hastelloy-x
    mesh: {size: 7}   # it bends sharply where it is held
    geometry:
      - revolve:
          origin: *origin
          axis: *axis
          profile: [[-1, ring], [27, ring], [27, 126], [6, 126], [6, 139], [11, 139], [11, 144], [-1, 144]]
    surfaces:
      shroud: {type: bore, diameter: 2 * ring, size: H6, from: [-1, 0, 0], to: [27, 0, 0]}
      seat: {type: plane, at: [6, 0, 0], normal: [1, 0, 0], diameter: 278, inner_diameter: 264}
      pilot: {type: bore, diameter: 278, size: H6, from: [6, 0, 0], to: [11, 0, 0]}
    tolerances:
      pilot: {type: perpendicularity, of: pilot, zone: 0.005, datums: [seat]}
      shroud: {type: position, of: shroud, zone: 0.02, datums: [seat, pilot]}

joints:
  front_bearing: {between: [shaft.front, housing.front], contact: floating, type: annular}
  rear_bearing: {between: [shaft.rear, housing.rear], contact: floating, type: annular}
  thrust_bearing: {between: [shaft.collar, housing.thrust], contact: sliding, type: point}
  disc_bolts: {between: [shaft.flange, disc.face], contact: fixed, conductance: 3000}
  disc_spigot: {between: [shaft.spigot, disc.socket], contact: floating}
  casing_bolts: {between: [housing.flange, casing.front], contact: fixed}
  casing_spigot: {between: [housing.spigot, casing.front_socket], contact: floating}
  support_bolts: {between: [casing.rear, support.flange], contact: fixed}
  support_spigot: {between: [support.spigot, casing.rear_socket], contact: floating}
  ring_seat: {between: [support.seat, ring.seat], contact: fixed}
  ring_pilot: {between: [support.pilot, ring.pilot], contact: floating}

requirements:
  tip: {type: clearance, between: [disc.tips, ring.shroud], min: 0.05, max_leakage: 700}

# On the disc, (1 + tanh((r - 84) / 3)) / 2 goes from 0 in the cooling air to 1 in the gas path.
# On the shroud, exp((y - 120) / 60) is 1 in the middle of the hot streak.
situations:
  idle:
    spin: [{rpm: 18000, parts: &rotor [shaft, disc], origin: *origin, axis: *axis}]
    thermal:
      - convection: 250 + 500 * (1 + tanh((hypot(y, z) - 84) / 3)) / 2
        fluid: 220 + 300 * (1 + tanh((hypot(y, z) - 84) / 3)) / 2
        where: disc
      - {convection: 500, fluid: 500 * (1 + streak * exp((y - 120) / 60)), where: ring.shroud}
      - {convection: 100, fluid: 200, where: [ring, support]}
      - {convection: 100, fluid: 150, where: casing}
      - {convection: 800, fluid: 80, where: [shaft, housing]}
  cruise:
    spin: [{rpm: 28500, parts: *rotor, origin: *origin, axis: *axis}]
    thermal:
      - convection: 450 + 850 * (1 + tanh((hypot(y, z) - 84) / 3)) / 2
        fluid: 350 + 400 * (1 + tanh((hypot(y, z) - 84) / 3)) / 2
        where: disc
      - {convection: 900, fluid: 730 * (1 + streak * exp((y - 120) / 60)), where: ring.shroud}
      - {convection: 180, fluid: 330, where: [ring, support]}
      - {convection: 150, fluid: 250, where: casing}
      - {convection: 1200, fluid: 110, where: [shaft, housing]}
  take-off:
    spin: [{rpm: 31000, parts: *rotor, origin: *origin, axis: *axis}]
    thermal:
      - convection: 550 + 950 * (1 + tanh((hypot(y, z) - 84) / 3)) / 2
        fluid: 400 + 450 * (1 + tanh((hypot(y, z) - 84) / 3)) / 2
        where: disc
      - {convection: 1100, fluid: 820 * (1 + streak * exp((y - 120) / 60)), where: ring.shroud}
      - {convection: 220, fluid: 380, where: [ring, support]}
      - {convection: 180, fluid: 290, where: casing}
      - {convection: 1200, fluid: 120, where: [shaft, housing]}
  shutdown:   # the heavy rotor is still hot, and hotter on top, while the thin stator has cooled; taken as steady
    spin: [{rpm: 100, parts: *rotor, origin: *origin, axis: *axis}]
    thermal:
      - {convection: 100, fluid: 420 + 0.1 * y, where: disc}
      - {convection: 60, fluid: 330 + 0.1 * y, where: ring.shroud}
      - {convection: 40, fluid: 220, where: [ring, support]}
      - {convection: 40, fluid: 160, where: casing}
      - {convection: 100, fluid: 130, where: [shaft, housing]}

# `base` bolts the ring to its support, in a straight casing.
variants:
  arched_casing:
    parts:
      casing:
        geometry:
          - revolve:
              origin: *origin
              axis: *axis
              profile: [[-52, 148], [-44, 148], [-14, 172], [6, 172], [36, 148], [44, 148], [44, 162], [38, 162], [36, 156],
                        [8, 178], [-16, 178], [-44, 156], [-46, 162], [-52, 162]]
  spigot:   # the ring lies in a bore of the support, and outgrows it
    parts:
      support:
        geometry:
          - revolve:
              origin: *origin
              axis: *axis
              profile: [[6, 132], [20, 132], [20, 128], [26, 128], [26, 132], [51, 132], [51, 162], [44, 162], [44, 148], [39, 148], [39, 139], [6, 139]]
        surfaces:
          seat: {at: [20, 0, 0], diameter: 264, inner_diameter: 256}
          pilot: {type: bore, diameter: 264, size: H6, to: [20, 0, 0]}
      ring:
        geometry:
          - revolve:
              origin: *origin
              axis: *axis
              profile: [[-1, ring], [27, ring], [27, 126], [20, 126], [20, 132], [6, 132], [6, 126], [-1, 126]]
        surfaces:
          seat: {at: [20, 0, 0], diameter: 264, inner_diameter: 256}
          pilot: {type: shaft, diameter: 264, size: f5, to: [20, 0, 0]}
    joints:
      ring_seat: {contact: sliding}
  radial_pins:   # three pins keep the ring centred and let it grow
    parameters: {c: cos(2 * pi / 3), s: sin(2 * pi / 3)}
    parts:
      support:
        geometry:
          - revolve:
              origin: *origin
              axis: *axis
              profile: [[6, 135], [51, 135], [51, 162], [44, 162], [44, 148], [39, 148], [39, 141], [6, 141]]
          - cylinder: {diameter: 8, from: [13, 127, 0], to: [13, 138, 0]}
            repeat: &three {count: 3, origin: *origin, axis: *axis}
        surfaces:
          seat: null
          pilot: null
          pin_1: {type: shaft, diameter: 8, size: f6, from: &in1 [13, 127, 0], to: &out1 [13, 131, 0]}
          pin_2: {type: shaft, diameter: 8, size: f6, from: &in2 [13, 127 * c, 127 * s], to: &out2 [13, 131 * c, 131 * s]}
          pin_3: {type: shaft, diameter: 8, size: f6, from: &in3 [13, 127 * c, -127 * s], to: &out3 [13, 131 * c, -131 * s]}
        tolerances:
          seat: null
          pilot: null
          pins: {type: position, of: [pin_1, pin_2, pin_3], zone: 0.02, datums: [flange, spigot]}
      ring:
        geometry:
          - revolve:
              origin: *origin
              axis: *axis
              profile: [[-1, ring], [27, ring], [27, 126], [21, 126], [21, 132], [5, 132], [5, 126], [-1, 126]]
          - {cylinder: {diameter: 8, from: [13, 125, 0], to: [13, 134, 0]}, repeat: *three, cut: true}
        surfaces:
          seat: {at: [27, 0, 0], diameter: 252, inner_diameter: 2 * ring}
          pilot: null
          hole_1: {type: bore, diameter: 8, size: H7, from: *in1, to: *out1}
          hole_2: {type: bore, diameter: 8, size: H7, from: *in2, to: *out2}
          hole_3: {type: bore, diameter: 8, size: H7, from: *in3, to: *out3}
        tolerances:
          pilot: null
          shroud: {type: perpendicularity, zone: 0.01, datums: [seat]}
          holes: {type: position, of: [hole_1, hole_2, hole_3], zone: 0.02, datums: [seat, shroud]}
    joints:
      ring_seat: null
      ring_pilot: null
      pin_1: {between: [support.pin_1, ring.hole_1], contact: floating, type: annular}
      pin_2: {between: [support.pin_2, ring.hole_2], contact: floating, type: annular}
      pin_3: {between: [support.pin_3, ring.hole_3], contact: floating, type: annular}
