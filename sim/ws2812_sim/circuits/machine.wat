;; The parts of a Machine that are the same for every circuit. machine.py fills in the capitals.

;; Lets the oscillators make their next edge.
(func $tick $TICK)

;; Clocks every domain whose clock has risen, until none has. Returns whether the main one did.
(func $ripple (result i32) (local $clocked i32) (local $round i32)
  (loop $again
    (call $edges)
    (if (block (result i32) $ANY_ROSE) (then
      (local.set $clocked (i32.or (local.get $clocked) $CLOCK_ROSE))
      $PREPARE
      $COMMIT
      (local.set $round (i32.add (local.get $round) (i32.const 1)))
      (br_if $again (i32.lt_u (local.get $round) (i32.const $MAX_RIPPLE))))))
  (local.get $clocked))

;; Runs until the main clock has risen, and its oscillator is low. Inputs change then.
(func $cycle (local $clocked i32) (local $edges i32)
  (local.set $edges (i32.const $MOST_EDGES))
  (loop $edge
    (call $tick)
    (local.set $clocked (i32.or (local.get $clocked) (call $ripple)))
    (if (i32.gt_u (local.get $clocked) $OSCILLATOR) (then (return)))
    (br_if $edge (local.tee $edges (i32.sub (local.get $edges) (i32.const 1))))))

;; $table has the addresses of the $sinks bytes to set in each row, then of the $sources to log.
(func (export "run") (param $rows i32) (param $sinks i32) (param $sources i32)
    (param $table i32) (param $given i32) (param $taken i32)
  (local $at i32) (local $end i32)
  (loop $row
    (local.set $at (local.get $table))
    (local.set $end (i32.add (local.get $given) (local.get $sinks)))
    (loop $sink
      (if (i32.lt_u (local.get $given) (local.get $end)) (then
        (i32.store8 (i32.load (local.get $at)) (i32.load8_u (local.get $given)))
        (local.set $at (i32.add (local.get $at) (i32.const 4)))
        (local.set $given (i32.add (local.get $given) (i32.const 1)))
        (br $sink))))
    (drop (call $ripple))

    (call $observe)
    (local.set $end (i32.add (local.get $taken) (local.get $sources)))
    (loop $source
      (if (i32.lt_u (local.get $taken) (local.get $end)) (then
        (i32.store8 (local.get $taken) (i32.load8_u (i32.load (local.get $at))))
        (local.set $at (i32.add (local.get $at) (i32.const 4)))
        (local.set $taken (i32.add (local.get $taken) (i32.const 1)))
        (br $source))))

    (call $cycle)
    (br_if $row (local.tee $rows (i32.sub (local.get $rows) (i32.const 1))))))
