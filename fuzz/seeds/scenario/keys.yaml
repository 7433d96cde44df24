canflow: 1
name: keys
duration: 2ms
seed: 3
lattice: {order: [[low, a, top], [low, b, top]]}
default_label: a
phases: [{name: one, until: 1ms}, {name: two}]
buses:
  p: &bus {bitrate: 500k, data_bitrate: 2M, stuffing: worst}
  q: {<<: *bus, clearance: top}
messages:
  p.M: {id: 0x100, length: 4, carry_label: true, signals: {s: {start: 7, bits: 12, big_endian: true, signed: true, scale: 0.5, offset: -3, unit: V}}}
  N: {bus: q, id: 0x12345, extended: true, fd: true, length: 12, signals: {t: {start: 0, bits: 64}}}
labels: [{signals: ["s*"], label: top, bus: p}]
ecus:
  x:
    buses: [p, q]
    label: b
    clearance: top
    queue: 2
    send:
      - {message: M, every: 100us, offset: 1us, until: 2ms, signals: {s: {0s: 0, 1ms: 9}}}
      - {message: N, every: 0.2 ms, during: two, signals: {t: counter}}
      - {message: p.7AB, at: 1ms, data: "01 FF"}
  y: {buses: p, receive: all, on_violation: halt, send: {message: M, at: 0s, remote: true}}
  z: {buses: q, raw: true}
releases: [{ecu: x, message: N, from: top, during: [two], reason: why}]
expect:
  - {message: M, sent: {min: 1}, delivered: {y: 0}, max_latency: 1ms, during: one, modes: [dynamic]}
  - {message: M, signal: s, at: 1ms, min: -3, max: 9}
  - {bus: q, max_load: 40%}
