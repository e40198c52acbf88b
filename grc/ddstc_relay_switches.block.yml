id: ddstc_relay_switches
label: DDSTC Relay Switches
category: '[DDSTC]/Measuring'
flags: [show_id, python, need_qt_gui]

parameters:
- id: relays
  label: Relays
  dtype: int
  default: code.relays
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

value: ${ [True] * min(relays, 64) }

asserts:
- ${ "There are 1 to 64 relays" and 1 <= relays <= 64 }
- ${ gr_ddstc.blocks.companion.check() }

templates:
  imports: |-
    import gr_ddstc.blocks.companion
    from gr_ddstc.blocks.widgets.switches import RelaySwitches
  var_make: self.${id} = ${id} = [True] * (${relays})
  make: |-
    self._${id}_win = RelaySwitches(${relays}, self.set_${id})
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - self._${id}_win.set_active(self.${id})

documentation: |-
  A check box for each relay, however many there are. Its ID is a list of True and False, to be given as Relays on in a channel or the virtual testbed.

  Relays is code.relays for a DDSTC Code, or profile.code.relays for a DDSTC Profile.

file_format: 1
