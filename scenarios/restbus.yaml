# A rest-bus. Each node of car.dbc sends its messages at their cycle times, with their start values.
canflow: 1
name: restbus
duration: 2s

lattice:
  tags: [driver]

buses:
  powertrain: {bitrate: 500k, dbc: car.dbc}

labels:
  - {signals: [Odometer], label: [driver]}

restbus:
  nodes: all
  default_every: 500ms # for Distance, which has no cycle time
  counters: ["*_Counter"]
  checksums: {"*_Crc": crc8, "*_Sum": sum}

ecus:
  dongle: {receive: all}

expect:
  - {message: WheelSpeed, sent: 200, delivered: {Engine: 200, dongle: 200}}
  - {message: SteeringAngle, signal: Angle, min: 0, max: 0}
  - {message: EngineState, sent: 40, signal: Coolant, min: 90, max: 90}
  - {message: Distance, sent: 4, delivered: {Engine: 4}}
  - {message: Distance, withheld: {dongle: 4}, modes: [dynamic, static, ghost]}
