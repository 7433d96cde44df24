# A compromised telematics unit cannot command the brakes. The tag `remote` marks what the outside
# world can influence. The gateway has a route that it should not have, and the policy closes it;
# `canflow verify` points at that route, and with --mode off the commands get through.
canflow: 1
name: telematics
duration: 2s

lattice:
  tags: [remote]

buses:
  infotainment: {bitrate: 500k}
  chassis: {bitrate: 500k, clearance: []}

messages:
  ParkAssist:
    bus: infotainment
    id: 0x220
    length: 2
    label: [remote]
    signals: &braking
      deceleration: {start: 0, bits: 8, scale: 0.05, unit: m/s2}
  BrakeCommand: {bus: chassis, id: 0x080, length: 2, label: [], signals: *braking}
  chassis.Speed: {id: 0x0B0, length: 2, label: []}
  infotainment.Speed: {id: 0x2B0, length: 2, label: [remote]}

ecus:
  telematics:
    buses: [infotainment]
    raw: true
    label: [remote]
    send:
      - {message: ParkAssist, every: 10ms, offset: 1s, signals: {deceleration: 9}}
  gateway:
    buses: [infotainment, chassis]
    clearance: [remote]
    forward:
      - {from: chassis.Speed, to: infotainment.Speed}
      - {from: ParkAssist, to: BrakeCommand}
  cruise:
    buses: [chassis]
    send:
      - {message: BrakeCommand, every: 20ms, signals: {deceleration: 0.5}}
  brakes:
    buses: [chassis]
    receive: [BrakeCommand]
    send:
      - {message: Speed, every: 20ms, data: "8813"}

expect:
  - {message: infotainment.Speed, delivered: {telematics: 100}}
  - {message: BrakeCommand, refused: 100, delivered: {brakes: 100}, signal: deceleration, max: 0.5, modes: [dynamic]}
  - {message: BrakeCommand, delivered: {brakes: 200}, modes: [off]}
  - {no_flow: {from: telematics, to: brakes}, modes: [dynamic]}
