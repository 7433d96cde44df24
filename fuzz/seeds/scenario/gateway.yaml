# Location never reaches the diagnostic port, while speed does. One message holds both, so the
# gateway's release is limited to a signal. With --mode off, the tester gets the position too.
canflow: 1
name: gateway
duration: 2s

lattice:
  tags: [location]

buses:
  body: {bitrate: 500k}
  diagnostic: {bitrate: 500k, data_bitrate: 2M, clearance: []}

messages:
  body.Motion:
    id: 0x310
    length: 8
    label: [location]
    signals: &motion
      speed: {start: 0, bits: 16, scale: 0.01, unit: km/h}
      latitude: {start: 16, bits: 24, signed: true, scale: 0.0001, unit: deg}
      longitude: {start: 40, bits: 24, signed: true, scale: 0.0001, unit: deg}
  diagnostic.Motion: {id: 0x610, fd: true, length: 8, label: [], signals: *motion}

ecus:
  navigation:
    buses: [body]
    label: [location]
    send:
      - message: Motion
        every: 20ms
        signals: {speed: {0s: 30, 1s: 50}, latitude: 48.1173, longitude: -1.6778}
  gateway:
    buses: [body, diagnostic]
    clearance: [location]
    forward:
      - {from: body.Motion, to: diagnostic.Motion, delay: 1ms, min_interval: 90ms}
  tester: {buses: [diagnostic], raw: true}

releases:
  - {ecu: gateway, message: diagnostic.Motion, from: [location], signals: [speed], reason: workshops need the speed}

expect:
  # Every fifth frame passes the rate limit. Its latency counts from the navigation unit's write.
  - {message: diagnostic.Motion, sent: 20, dropped: 80, delivered: {tester: 20}, max_latency: 2ms}
  - {message: diagnostic.Motion, signal: speed, at: 2s, min: 50, max: 50}
  - {message: diagnostic.Motion, signal: latitude, min: 48.1173, modes: [off]}
  - {message: diagnostic.Motion, signal: latitude, min: 0, max: 0, modes: &enforced [dynamic, static, ghost]}
  - {no_flow: {from: body.Motion, signal: latitude, to: tester}, modes: *enforced}
  - {no_flow: {from: body.Motion, signal: longitude, to: tester}, modes: *enforced}
  - {no_flow: {from: tester, to: navigation}}
