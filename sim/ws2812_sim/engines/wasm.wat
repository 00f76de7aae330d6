;; Engine.play for a Machine. wasm.py fills in the capitals, and adds $apply and $probe.

(global $cycle (mut i64) (i64.const 0))
(global $outputs (mut i64) (i64.const 0))
(global $subcycles (mut i64) (i64.const 0))
;; Of the present step: the cycles that it has left, and whether it still waits for an output.
(global $left (mut i64) (i64.const 0))
(global $waiting (mut i32) (i32.const 0))
;; The addresses of the next step, which is a word and a duration, and of the next change to log.
(global $step (mut i32) (i32.const 0))
(global $log (mut i32) (i32.const 0))

(func (export "cycle") (result i64) (global.get $cycle))
(func (export "step") (result i32) (global.get $step))
(func (export "log") (result i32) (global.get $log))
(func (export "begin") (param $step i32)
  (global.set $step (local.get $step))
  (global.set $left (i64.const 0))
  (global.set $waiting (i32.const 0)))

;; Goes on with the steps before $end, for $cycles at most.
(func (export "play") (param $end i32) (param $until i64) (param $log i32) (param $cycles i32)
    (result i32)
  (local $due i64) (local $outputs i64)
  (global.set $log (local.get $log))
  (loop $again
    (if (i32.or (i32.eqz (local.get $cycles)) $HAS_MESSAGE) (then (return (i32.const $PAUSED))))

    (if (i64.eqz (global.get $left)) (then
      (if (global.get $waiting) (then (return (i32.const $TIMED_OUT))))
      (if (i32.eq (global.get $step) (local.get $end)) (then (return (i32.const $DONE))))
      (call $apply (i64.load (global.get $step)))
      (local.set $due (i64.add (global.get $subcycles) (i64.load offset=8 (global.get $step))))
      (global.set $subcycles (i64.rem_u (local.get $due) (i64.const $SUBCYCLES)))
      (global.set $left (i64.div_u (local.get $due) (i64.const $SUBCYCLES)))
      (global.set $waiting (i64.ne (local.get $until) (i64.const 0)))
      (global.set $step (i32.add (global.get $step) (i32.const 16)))
      (drop (call $ripple))
      (br $again)))

    (local.set $outputs (call $probe))
    (call $cycle)
    (if (i64.ne (local.get $outputs) (global.get $outputs)) (then
      (i64.store (global.get $log) (global.get $cycle))
      (i64.store offset=8 (global.get $log) (local.get $outputs))
      (global.set $log (i32.add (global.get $log) (i32.const 16)))
      (global.set $outputs (local.get $outputs))))
    (global.set $cycle (i64.add (global.get $cycle) (i64.const 1)))
    (global.set $left (i64.sub (global.get $left) (i64.const 1)))
    (if (i64.ne (i64.and (local.get $outputs) (local.get $until)) (i64.const 0)) (then
      (global.set $left (i64.const 0))
      (global.set $waiting (i32.const 0))))
    (local.set $cycles (i32.sub (local.get $cycles) (i32.const 1)))
    (br $again))
  (unreachable))
