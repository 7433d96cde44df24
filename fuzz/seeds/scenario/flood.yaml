# A flood breaks a deadline. Identifier 000 wins every arbitration, so while the dongle sends it,
# the brake light waits. No label helps against that. Behind the gateway's rate limit, the
# chassis bus keeps its deadline, and `canflow audit` gives the bound.
canflow: 1
name: flood
duration: 1s

phases: [{name: before, until: 400ms}, {name: attack, until: 600ms}, {name: after}]

buses:
  body: {bitrate: 500k}
  chassis: {bitrate: 500k}

messages:
  Alarm: {bus: body, id: 0x000, length: 8}
  BrakeLight: {bus: body, id: 0x080, length: 1}
  ChassisAlarm: {bus: chassis, id: 0x000, length: 8}
  BrakeCommand: {bus: chassis, id: 0x080, length: 2}

ecus:
  pedal:
    buses: [body, chassis]
    send:
      - {message: BrakeLight, every: 10ms}
      - {message: BrakeCommand, every: 10ms}
  lamps: {buses: [body], receive: [BrakeLight]}
  brakes: {buses: [chassis], receive: all}
  gateway:
    buses: [body, chassis]
    forward: [{from: Alarm, to: ChassisAlarm, min_interval: 5ms}]
  dongle:
    buses: [body]
    raw: true
    queue: 1
    send: [{message: Alarm, every: 100us, during: [attack]}]

expect:
  # In the attack, BrakeLight is 200 ms late. To see this deadline fail, remove its `during`.
  - {message: BrakeLight, during: before, max_latency: 1ms}
  - {message: BrakeCommand, sent: 100, max_latency: 1ms}
  - {message: Alarm, sent: {min: 780}}
  - {bus: chassis, max_load: 5%}
