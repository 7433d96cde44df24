# The keys of format 1, which every release must load. Add to this file, but change nothing in it.
canflow: 1
name: format-1
duration: 2s
seed: 7
start_time: 1700000000
lattice: {order: [[low, high]]}
default_label: low
phases: [{name: startup, until: 1s}, {name: driving}]

buses:
  body: {bitrate: 500k, data_bitrate: 2M, dbc: format-1.dbc, stuffing: worst}
  port: {bitrate: 250k, clearance: low}

messages:
  Motion:
    bus: body
    id: 0x12345
    extended: true
    fd: true
    brs: false
    length: 7
    label: high
    carry_label: true
    signals:
      speed: {start: 0, bits: 16, scale: 0.01, unit: km/h}
      push: {start: 23, bits: 16, big_endian: true, signed: true, scale: 0.01, offset: 1, unit: g}
      pedal: {start: 32, bits: 8}
      state: {start: 40, bits: 8}
  port.Speed: {id: 0x10, length: 2, signals: {km_per_h: {start: 0, bits: 16}}}
  body.Open: {id: 0x20, length: 4, secoc: {key: 000102030405060708090a0b0c0d0e0f, data_id: 1}}
  body.Shut: {id: 0x21, length: 4, secoc: {key_file: format-1.key}}

labels:
  - {messages: ["Mot*"], label: high, bus: body}
  - {signals: ["speed"], label: high}

ecus:
  sensor:
    buses: [body]
    label: high
    queue: 8
    on_violation: halt
    send:
      - {message: Motion, every: 10ms, offset: 1ms, until: 2s, during: [driving],
         signals: {speed: {0s: 0, 2s: 50}, pedal: random, state: counter}}
      - {message: Open, at: 1s, data: "01"}
      - {message: body.7FF, at: 1s, remote: true}
  gateway:
    buses: [body, port]
    clearance: high
    receive: [Open]
    forward:
      - {from: Motion, to: Speed, signals: {km_per_h: speed}, delay: 1ms, min_interval: 100ms,
         during: [driving]}
  rogue: {buses: [body], raw: true, replay: {file: "-", channels: {can0: body}}}
  motor:
    buses: [body]
    source: format-1.c
    include: [.]
    params: {gain: 1.5}
    tick: 10ms
    watchdog: 1s
    assume_every: {Shut: 10ms}
  signer: {buses: [body], use: recorder, record: {key: 000102030405060708090a0b0c0d0e0f}}
  recorder:
    buses: [body]
    use: recorder
    clearance: high
    record:
      elements:
        speed: Motion.speed
        pedal: Motion.pedal
        acceleration: {signal: Motion.push, unit: g, scale: -1, timeout: 50ms}
        brake: {signal: Motion.state, on: [1], timeout: 1s}
        driver_belt: Motion.state
        airbag_lamp: Motion.state
        driver_airbag: Motion.state
        passenger_airbag: Motion.state
      extra: {alive: Status.Alive}
      pre_crash: 5s
      every: 500ms
      events: 3
      triggers: [1s, {at: 1500ms, label: high}]
      key_file: format-1.key
      ignition_cycle: 40

restbus:
  - {bus: body, nodes: all, except: [Dash], default_every: 50ms, counters: [Alive],
     checksums: {Check: crc8}}

releases:
  - {ecu: gateway, message: Speed, from: high, signals: [km_per_h], during: [driving],
     reason: workshops need the speed}

faults:
  - {bus: body, bit_error_rate: 1e-6, needs_ack: true, collisions: true, from: 1s, until: 2s}
  - {ecu: rogue, silent: true, stays_off: true}

expect:
  - {message: Open, bus: body, written: 1, sent: 0, refused: {min: 1, max: 1}, released: 0,
     dropped: 0, pending: 0, delivered: {gateway: 0}, withheld: {gateway: 0},
     rejected: {gateway: 0}, forged: {gateway: 0}, modes: [dynamic]}
  - {message: Motion, max_latency: 1ms, signal: speed, at: 2s, min: 40, max: 50, during: [driving]}
  - {bus: body, max_load: 40%, error_frames: {max: 9}, bus_offs: {sensor: 0}}
  - {no_flow: {from: Motion, signal: pedal, to: Speed}}
