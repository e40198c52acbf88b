id: ddstc_link_monitor
label: DDSTC Link Monitor
category: '[DDSTC]/Measuring'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: profile
- id: window
  label: Window (packets)
  dtype: int
  default: '50'
- id: seconds
  label: History (s)
  dtype: real
  default: '30'
  hide: part
- id: shown
  label: Show
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Charts (QT GUI), Nothing (no GUI)]
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if shown == 'True' else 'all' }

inputs:
- domain: message
  id: readings

asserts:
- ${ "Profile must name a DDSTC Profile block" and hasattr(profile, 'slot_samples') }
- ${ "The window holds 1 to 10000 packets" and 1 <= window <= 10000 }
- ${ "The history lasts 1 to 3600 seconds" and 1 <= seconds <= 3600 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: import gr_ddstc.blocks.companion
  make: |-
    gr_ddstc.link_monitor(${profile}, ${window}, ${seconds})
    % if shown == 'True':
    self._${id}_win = self.${id}.widget()
    ${gui_hint() % ('self._%s_win' % id)}
    % endif

documentation: |-
  Shows a destination's readings: the packet error rate and the SNR over time, a bar for each relay's strength, and the counts. It takes a relay's readings too, which have no error rate; on a live relay choose no GUI, since drawing can delay its bursts.

  The error rate is taken over the last Window packets. It counts bursts that fail their CRC at once, and packets that were never heard when the next one arrives. With a beacon, the counts include the bit error rate before error correction.

  The functions counts, packet_error_rate and relay_strengths_db give the figures, with or without a GUI.

file_format: 1
