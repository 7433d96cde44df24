# One ECU holds two kinds of secret and keeps them apart. The telematics unit sums up where the car
# goes, for navigation, and how it is driven, for the insurer. Neither learns the other's data.
# Try `canflow verify` on it, and then let on_Position count its frames in a plain variable.
canflow: 1
name: multi-level
duration: 10s

lattice:
  tags: [location, driver]

buses:
  body: {bitrate: 500k}

messages:
  Position:
    id: 0x120
    length: 4
    label: [location]
    signals:
      east: {start: 0, bits: 32, signed: true, unit: m}
  Braking:
    id: 0x130
    length: 2
    label: [driver]
    signals:
      deceleration: {start: 0, bits: 16, scale: 0.01, unit: m/s2}
  Trip:
    id: 0x300
    length: 4
    label: [location]
    signals:
      furthest: {start: 0, bits: 32, signed: true, unit: m}
  Score:
    id: 0x310
    length: 2
    label: [driver]
    signals:
      hard_braking: {start: 0, bits: 16}
  Alive:
    id: 0x320
    length: 1
    signals:
      counter: {start: 0, bits: 8}

ecus:
  receiver:
    label: [location]
    send:
      - {message: Position, every: 100ms, signals: {east: {0s: 0, 6s: 120, 10s: 80}}}
  brakes:
    label: [driver]
    send:
      - {message: Braking, every: 1s, signals: {deceleration: {5s: 0, 6s: 7, 7s: 7, 8s: 0}}}
  telematics:
    source: multi-level.c
    clearance: [location, driver]
    tick: 1s
    receive: [Position, Braking]
  navigation:
    label: [location]
    receive: [Trip, Score, Alive]
  insurer:
    label: [driver]
    receive: [Trip, Score, Alive]

expect:
  - {message: Trip, sent: 10, refused: 0, delivered: {navigation: 10}}
  - {message: Score, sent: 10, refused: 0, delivered: {insurer: 10}}
  - {message: Alive, sent: 10, delivered: {navigation: 10, insurer: 10}}
  - {message: Trip, signal: furthest, at: 9.5s, min: 120, max: 120}
  - {message: Score, signal: hard_braking, at: 9.5s, min: 2, max: 2}
  - {message: Trip, withheld: {insurer: 10}, modes: [dynamic, static, ghost]}
  - {message: Score, withheld: {navigation: 10}, modes: [dynamic, static, ghost]}
