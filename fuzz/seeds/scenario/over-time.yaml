canflow: 1
duration: 3ms
buses: {b: {bitrate: 1M}}
messages:
  Q: {id: 1, length: 1, signals: {on: {start: 0, bits: 1}}}
  A: {id: 2, length: 3, signals: {crc: {start: 0, bits: 8}, n: {start: 8, bits: 4}, v: {start: 16, bits: 8, signed: true}}}
ecus:
  x: {send: {message: Q, every: 300us, data: random}}
  y: {send: {message: A, after: Q, delay: 10us, signals: {v: random}, counter: n, checksum: {crc: {e2e: 1, data_id: 0x123, data_id_mode: nibble}}}}
expect:
  - {name: it answers, message: A, signal: v, min: 0, after: Q, when: {on: 1}, within: 1ms}
  - {message: "*", cycle: {min: 100us, max: 200us}, data: "0?", from: 1ms, until: 2ms}
  - {message: [A], counter: {signal: "n*", max: 3}, checksum: {crc: {e2e: 2, data_id: 7}}}
  - {message: A, signal: n, sequence: [0, 1, 3]}
  - {message: A, signal: [n, v], equals: 1, at: 1ms}
