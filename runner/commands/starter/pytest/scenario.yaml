# An ECU in C, and a pytest suite that tests it with python-can. Try:
#   canflow run scenario.yaml -- pytest
# The suite runs in simulated time, so its wait of a minute takes none. It needs no vcan.
canflow: 1
name: door
duration: 2s                  # without a command

lattice:
  tags: [location]

buses:
  body: {bitrate: 500k}       # to the suite, this is the interface `body`

messages:
  Key:
    id: 0x100
    length: 1
    label: []
    signals:
      unlock: {start: 0, bits: 1}
  Speed:
    id: 0x110
    length: 1
    label: []
    signals:
      kmh: {start: 0, bits: 8, unit: km/h}
  Position:
    id: 0x200
    length: 4
    label: [location]
  Door:
    id: 0x300
    length: 1
    label: []
    signals:
      locked: {start: 0, bits: 1}

ecus:
  gnss:
    label: [location]
    send:
      - {message: Position, every: 1s, data: "DEADBEEF"}
  door:
    source: door.c
    tick: 100ms
    receive: all
    params: {relock_s: 60, lock_above_kmh: 15}

# These are judged when the suite has ended.
expect:
  - {message: Door, refused: 0}
  - {message: Position, delivered: {door: 0}, modes: [dynamic, static, ghost]}
