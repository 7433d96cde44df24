# Faults on the wire. Noise causes error frames and retransmissions, a node with a broken
# transceiver goes bus-off and comes back, and another falls silent for a while.
canflow: 1
name: faults
duration: 3s

buses:
  chassis: {bitrate: 500k}

messages:
  Steering: {id: 0x0C0, length: 4}
  Yaw: {id: 0x130, length: 6}

ecus:
  steering:
    send: [{message: Steering, every: 10ms}]
  yaw_sensor:
    send: [{message: Yaw, every: 20ms}]
  stability: {receive: all}

faults:
  - {bit_error_rate: 0.001, until: 500ms}
  - {ecu: steering, bit_error_rate: 1, from: 1s, until: 1003ms}
  - {ecu: yaw_sensor, silent: true, from: 2s, until: 2500ms}

expect:
  - {message: Steering, sent: 300, delivered: {stability: 300}, max_latency: 10ms}
  - {message: Yaw, sent: 125, dropped: 25}
  - {error_frames: {min: 32}, bus_offs: {steering: 1, yaw_sensor: 0}}
