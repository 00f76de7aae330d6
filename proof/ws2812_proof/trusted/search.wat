;; A breadth-first search of every state. search.py fills in the capitals, and adds $step.
;;
;; A record is a state of $BYTES, its parent's address and the inputs that led to it. Records lie in
;; the order of their discovery, so they are also the queue. $TABLE is a hash table of addresses.

(global $head (mut i32) (i32.const $RECORDS))
(global $tail (mut i32) (i32.const $RECORDS))
(func (export "tail") (result i32) (global.get $tail))

;; Keeps the state that has been written at $tail, unless it is known.
(func $keep (export "keep") (local $hash i64) (local $at i32) (local $slot i32) (local $other i32)
  (loop $word
    (local.set $hash (i64.mul (i64.const 0x9e3779b97f4a7c15) (i64.xor
      (i64.rotl (local.get $hash) (i64.const 31))
      (i64.load (i32.add (global.get $tail) (local.get $at))))))
    (br_if $word (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 8))) (i32.const $BYTES))))
  (local.set $slot (i32.wrap_i64 (i64.shr_u (local.get $hash) (i64.const $HASH_SHIFT))))
  (loop $probe
    (local.set $other (i32.load offset=$TABLE (i32.shl (local.get $slot) (i32.const 2))))
    (if (local.get $other) (then
      (local.set $slot (i32.and (i32.add (local.get $slot) (i32.const 1)) (i32.const $SLOT_MASK)))
      (local.set $at (i32.const 0))
      (loop $word
        (br_if $probe (i64.ne
          (i64.load (i32.add (local.get $other) (local.get $at)))
          (i64.load (i32.add (global.get $tail) (local.get $at)))))
        (br_if $word (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 8))) (i32.const $BYTES))))
      (return))))
  (i32.store offset=$TABLE (i32.shl (local.get $slot) (i32.const 2)) (global.get $tail))
  (global.set $tail (i32.add (global.get $tail) (i32.const $RECORD_BYTES))))

;; Starts a record at $tail, for one of the 64 cases of a block of inputs.
(func $link (param $block i32) (param $case i64)
  (i32.store offset=$BYTES (global.get $tail) (global.get $head))
  (i32.store offset=$BYTES (i32.add (global.get $tail) (i32.const 4))
    (i32.or (i32.shl (local.get $block) (i32.const 6)) (i32.wrap_i64 (local.get $case)))))

;; $step has left each register's 64 next values at address 0 on. This writes the state of one case
;; at $tail, and returns all the cases that lead to the same.
(func $successor (param $case i64) (result i64)
  (local $same i64) (local $n i32) (local $values i64) (local $bit i64) (local $word i64)
  (local.set $same (i64.const -1))
  (loop $register
    (local.set $values (i64.load (i32.shl (local.get $n) (i32.const 3))))
    (local.set $bit (i64.and (i64.shr_u (local.get $values) (local.get $case)) (i64.const 1)))
    (local.set $same (i64.and (local.get $same)
      (i64.xor (local.get $values) (i64.sub (local.get $bit) (i64.const 1)))))
    (local.set $word (i64.or
      (select (local.get $word) (i64.const 0) (i32.and (local.get $n) (i32.const 63)))
      (i64.shl (local.get $bit) (i64.extend_i32_u (local.get $n)))))
    (i64.store
      (i32.add (global.get $tail) (i32.shl (i32.shr_u (local.get $n) (i32.const 6)) (i32.const 3)))
      (local.get $word))
    (br_if $register (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const $REGISTERS))))
  (local.get $same))

;; Visits up to $states more. Returns 0 if there are more, 1 if there are none, 2 if there is no
;; room for them, or else the address of a record whose parent and inputs make a fault.
(func (export "visit") (param $states i32) (result i32) (local $block i32) (local $cases i64)
  (loop $state
    (if (i32.eq (global.get $head) (global.get $tail)) (then (return (i32.const 1))))
    (local.set $block (i32.const 0))
    (loop $inputs
      (local.set $cases (call $step (global.get $head) (local.get $block)))
      (if (i64.ne (local.get $cases) (i64.const 0)) (then
        (call $link (local.get $block) (i64.ctz (local.get $cases)))
        (return (global.get $tail))))
      (local.set $cases (i64.const -1))
      (loop $case
        (if (i32.ge_u (global.get $tail) (i32.const $END)) (then (return (i32.const 2))))
        (call $link (local.get $block) (i64.ctz (local.get $cases)))
        (local.set $cases (i64.and (local.get $cases)
          (i64.xor (call $successor (i64.ctz (local.get $cases))) (i64.const -1))))
        (call $keep)
        (br_if $case (i64.ne (local.get $cases) (i64.const 0))))
      (br_if $inputs (i32.lt_u (local.tee $block (i32.add (local.get $block) (i32.const 1))) (i32.const $BLOCKS))))
    (global.set $head (i32.add (global.get $head) (i32.const $RECORD_BYTES)))
    (br_if $state (local.tee $states (i32.sub (local.get $states) (i32.const 1)))))
  (i32.const 0))
