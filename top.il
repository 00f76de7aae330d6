attribute \generator "Amaranth"
attribute \top 1
module \top

  wire width 25 \i__payload

  wire width 25 \$signal

  wire width 1 \i__valid

  wire width 1 \$signal$8

  wire width 1 \$signal$9

  wire width 1 \dout$10

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  wire width 25 input 2  \in0

  wire width 1 input 3  \in1

  wire width 1 output 4  \dout

  wire width 24 \i__payload.data

  wire width 1 \i__payload.last

  cell \top.design \design
    connect \ws2812_clock \ws2812_clock [0]
    connect \rst \rst [0]
    connect \i__payload$1 \in0 [24:0]
    connect \i__valid$3 \in1 [0]
    connect \dout \$signal$9 [0]
  end

connect \i__payload \in0 [24:0]
connect \$signal \in0 [24:0]
connect \i__valid \in1 [0]
connect \$signal$8 \in1 [0]
connect \dout$10 \$signal$9 [0]
connect \dout \$signal$9 [0]
connect \i__payload.data \in0 [23:0]
connect \i__payload.last \in0 [24]

end

attribute \generator "Amaranth"
module \top.design

  wire width 24 \i__payload

  wire width 1 \i__valid

  wire width 1 \done

  wire width 1 \i__ready

  wire width 1 \i__ready$6

  attribute \init 1'0
  wire width 1 \dropping

  wire width 1 \tick

  attribute \init 1'0
  wire width 1 \restart

  attribute \init 1'0
  wire width 1 \restart$10

  attribute \ws2812_core "{'counts': {'t0h': 4, 't1h': 8, 'period': 15, 'reset': 601}, 'invert': False, 'width': 24}"
  wire width 1 \dout$12

  attribute \init 1'0
  wire width 1 \underrun

  wire width 1 \busy

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  wire width 25 input 2  \i__payload$1

  wire width 1 input 3  \i__valid$3

  attribute \ws2812_core "{'counts': {'t0h': 4, 't1h': 8, 'period': 15, 'reset': 601}, 'invert': False, 'width': 24}"
  wire width 1 output 4  \dout

  wire width 1 $1

  wire width 1 $2

  wire width 1 $3

  wire width 1 $4

  wire width 1 $5

  wire width 1 $6

  wire width 1 $7

  wire width 1 $8

  wire width 1 $9

  wire width 1 $10

  wire width 1 $11

  wire width 1 $12

  wire width 1 $13

  wire width 1 $14

  wire width 1 $15

  wire width 24 \i__payload$1.data

  wire width 1 \i__payload$1.last

  cell \top.design.serializer \serializer
    connect \ws2812_clock \ws2812_clock [0]
    connect \rst \rst [0]
    connect \i__payload \i__payload$1 [23:0]
    connect \i__valid \i__valid [0]
    connect \i__ready \i__ready$6 [0]
    connect \busy \busy [0]
    connect \dout \dout [0]
  end

  cell \top.design.reset \reset
    connect \ws2812_clock \ws2812_clock [0]
    connect \rst \rst [0]
    connect \tick \i__ready$6 [0]
    connect \restart \restart [0]
    connect \done \done [0]
  end

  cell $and $16
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__valid$3 [0]
    connect \B \done [0]
    connect \Y \i__valid
  end

  cell $and $17
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__ready$6 [0]
    connect \B \done [0]
    connect \Y $1
  end

  cell $or $18
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $1 [0]
    connect \B \dropping [0]
    connect \Y \i__ready
  end

  cell $and $19
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__ready$6 [0]
    connect \B \done [0]
    connect \Y $2
  end

  cell $and $20
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $2 [0]
    connect \B \busy [0]
    connect \Y $3
  end

  cell $not $21
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__valid$3 [0]
    connect \Y $4
  end

  cell $and $22
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $3 [0]
    connect \B $4 [0]
    connect \Y $5
  end

  cell $and $23
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__valid$3 [0]
    connect \B \i__payload$1 [24]
    connect \Y $6
  end

  cell $not $24
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $6 [0]
    connect \Y $7
  end

  cell $and $25
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \dropping [0]
    connect \B $7 [0]
    connect \Y $8
  end

  cell $or $26
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \underrun [0]
    connect \B $8 [0]
    connect \Y $9
  end

  cell $and $27
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__ready$6 [0]
    connect \B \done [0]
    connect \Y $10
  end

  cell $and $28
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__valid$3 [0]
    connect \B \i__payload$1 [24]
    connect \Y $11
  end

  cell $and $29
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $10 [0]
    connect \B $11 [0]
    connect \Y $12
  end

  process $30
    assign $13 [0] $5 [0]
    switch \rst [0]
      case 1'1
        assign $13 [0] 1'0
    end
  end

  cell $dff $31
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $13 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \underrun
  end

  process $32
    assign $14 [0] $9 [0]
    switch \rst [0]
      case 1'1
        assign $14 [0] 1'0
    end
  end

  cell $dff $33
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $14 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \dropping
  end

  process $34
    assign $15 [0] \restart [0]
    switch \dropping [0]
      case 1'1
        assign $15 [0] 1'1
      case
        assign $15 [0] $12 [0]
    end
  end

  cell $dff $35
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $15 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \restart
  end

connect \i__payload \i__payload$1 [23:0]
connect \tick \i__ready$6 [0]
connect \restart$10 \restart [0]
connect \dout$12 \dout [0]
connect \i__payload$1.data \i__payload$1 [23:0]
connect \i__payload$1.last \i__payload$1 [24]

end

attribute \generator "Amaranth"
module \top.design.serializer

  wire width 1 \step

  wire width 1 \tick

  wire width 1 \last

  attribute \init 24'000000000000000000000000
  wire width 24 \word

  wire width 1 \zero

  wire width 1 \one

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  wire width 24 input 2  \i__payload

  wire width 1 input 3  \i__valid

  wire width 1 output 4  \i__ready

  attribute \init 1'0
  wire width 1 output 5  \busy

  attribute \init 1'0
  attribute \ws2812_core "{'counts': {'t0h': 4, 't1h': 8, 'period': 15, 'reset': 601}, 'invert': False, 'width': 24}"
  wire width 1 output 6  \dout

  wire width 24 $1

  wire width 1 $2

  wire width 1 $3

  wire width 1 $4

  wire width 1 $5

  wire width 1 $6

  wire width 1 $7

  wire width 1 $8

  wire width 1 $9

  wire width 24 $10

  wire width 1 $11

  wire width 1 $12

  cell \top.design.serializer.clock \clock
    connect \ws2812_clock \ws2812_clock [0]
    connect \rst \rst [0]
    connect \zero \zero [0]
    connect \one \one [0]
    connect \tick \step [0]
  end

  cell \top.design.serializer.bits \bits
    connect \ws2812_clock \ws2812_clock [0]
    connect \rst \rst [0]
    connect \step \step [0]
    connect \last \last [0]
  end

  cell $and $13
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \step [0]
    connect \B \last [0]
    connect \Y \i__ready
  end

  cell $mux $14
    parameter \WIDTH 24
    connect \S \last [0]
    connect \A { \word [22:0] \i__payload [0] }
    connect \B \i__payload [23:0]
    connect \Y $1
  end

  cell $and $15
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__ready [0]
    connect \B \i__valid [0]
    connect \Y $2
  end

  cell $not $16
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \i__ready [0]
    connect \Y $3
  end

  cell $and $17
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $3 [0]
    connect \B \busy [0]
    connect \Y $4
  end

  cell $or $18
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $2 [0]
    connect \B $4 [0]
    connect \Y $5
  end

  cell $and $19
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \one [0]
    connect \B \word [23]
    connect \Y $6
  end

  cell $or $20
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \zero [0]
    connect \B $6 [0]
    connect \Y $7
  end

  cell $and $21
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \busy [0]
    connect \B $7 [0]
    connect \Y $8
  end

  cell $xor $22
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $8 [0]
    connect \B 1'0
    connect \Y $9
  end

  process $23
    assign $10 [23:0] \word [23:0]
    switch \step [0]
      case 1'1
        assign $10 [23:0] $1 [23:0]
    end
  end

  cell $dff $24
    parameter \WIDTH 24
    parameter \CLK_POLARITY 1
    connect \D $10 [23:0]
    connect \CLK \ws2812_clock [0]
    connect \Q \word
  end

  process $25
    assign $11 [0] $5 [0]
    switch \rst [0]
      case 1'1
        assign $11 [0] 1'0
    end
  end

  cell $dff $26
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $11 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \busy
  end

  process $27
    assign $12 [0] $9 [0]
    switch \rst [0]
      case 1'1
        assign $12 [0] 1'0
    end
  end

  cell $dff $28
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $12 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \dout
  end

connect \tick \step [0]

end

attribute \generator "Amaranth"
module \top.design.serializer.clock

  wire width 1 \last

  wire width 4 \state

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  attribute \init 1'0
  wire width 1 output 2  \zero

  attribute \init 1'0
  wire width 1 output 3  \one

  wire width 1 output 4  \tick

  wire width 4 $1

  wire width 1 $2

  wire width 1 $3

  wire width 1 $4

  wire width 1 $5

  wire width 4 $6

  wire width 1 $7

  wire width 1 $8

  wire width 1 $9

  wire width 1 $10

  wire width 1 $11

  wire width 1 $12

  cell \top.design.serializer.clock.phase \phase
    connect \ws2812_clock \ws2812_clock [0]
    connect \rst \rst [0]
    connect \state \state [3:0]
    connect \last \tick [0]
  end

  cell $and $13
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 4
    parameter \B_WIDTH 4
    parameter \Y_WIDTH 4
    connect \A \state [3:0]
    connect \B 4'0100
    connect \Y $1
  end

  cell $eq $14
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 4
    parameter \B_WIDTH 3
    parameter \Y_WIDTH 1
    connect \A $1 [3:0]
    connect \B 3'100
    connect \Y $2
  end

  cell $not $15
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $2 [0]
    connect \Y $3
  end

  cell $and $16
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \zero [0]
    connect \B $3 [0]
    connect \Y $4
  end

  cell $or $17
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \tick [0]
    connect \B $4 [0]
    connect \Y $5
  end

  cell $and $18
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 4
    parameter \B_WIDTH 4
    parameter \Y_WIDTH 4
    connect \A \state [3:0]
    connect \B 4'0011
    connect \Y $6
  end

  cell $eq $19
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 4
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 1
    connect \A $6 [3:0]
    connect \B 2'11
    connect \Y $7
  end

  cell $not $20
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $7 [0]
    connect \Y $8
  end

  cell $and $21
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \one [0]
    connect \B $8 [0]
    connect \Y $9
  end

  cell $or $22
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \tick [0]
    connect \B $9 [0]
    connect \Y $10
  end

  process $23
    assign $11 [0] $5 [0]
    switch \rst [0]
      case 1'1
        assign $11 [0] 1'0
    end
  end

  cell $dff $24
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $11 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \zero
  end

  process $25
    assign $12 [0] $10 [0]
    switch \rst [0]
      case 1'1
        assign $12 [0] 1'0
    end
  end

  cell $dff $26
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $12 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \one
  end

connect \last \tick [0]

end

attribute \generator "Amaranth"
module \top.design.serializer.clock.phase

  attribute \init 1'0
  wire width 1 \last$1

  wire width 1 \step

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  attribute \init 4'0000
  wire width 4 output 2  \state

  attribute \init 1'0
  wire width 1 output 3  \last

  wire width 1 $1

  wire width 1 $2

  wire width 4 $3

  wire width 1 $4

  wire width 4 $5

  wire width 1 $6

  wire width 1 $7

  wire width 4 $8

  wire width 1 $9

  cell $reduce_xor $10
    parameter \A_SIGNED 0
    parameter \A_WIDTH 2
    parameter \Y_WIDTH 1
    connect \A { \state [3] \state [0] }
    connect \Y $1
  end

  cell $not $11
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $1 [0]
    connect \Y $2
  end

  cell $mux $12
    parameter \WIDTH 4
    connect \S \last [0]
    connect \A { \state [2:0] $2 [0] }
    connect \B 4'0000
    connect \Y $3
  end

  cell $not $13
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \last [0]
    connect \Y $4
  end

  cell $and $14
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 4
    parameter \B_WIDTH 4
    parameter \Y_WIDTH 4
    connect \A \state [3:0]
    connect \B 4'1011
    connect \Y $5
  end

  cell $eq $15
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 4
    parameter \B_WIDTH 4
    parameter \Y_WIDTH 1
    connect \A $5 [3:0]
    connect \B 4'1000
    connect \Y $6
  end

  cell $and $16
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $4 [0]
    connect \B $6 [0]
    connect \Y $7
  end

  process $17
    assign $8 [3:0] \state [3:0]
    switch 1'1
      case 1'1
        assign $8 [3:0] $3 [3:0]
    end
  end

  cell $dff $18
    parameter \WIDTH 4
    parameter \CLK_POLARITY 1
    connect \D $8 [3:0]
    connect \CLK \ws2812_clock [0]
    connect \Q \state
  end

  process $19
    assign $9 [0] \last [0]
    switch 1'1
      case 1'1
        assign $9 [0] $7 [0]
        switch \rst [0]
          case 1'1
            assign $9 [0] 1'1
        end
    end
  end

  cell $dff $20
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $9 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \last
  end

connect \last$1 \last [0]
connect \step 1'1

end

attribute \generator "Amaranth"
module \top.design.serializer.bits

  attribute \init 1'0
  wire width 1 \last$1

  attribute \init 5'10101
  wire width 5 \state

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  wire width 1 input 2  \step

  attribute \init 1'0
  wire width 1 output 3  \last

  wire width 1 $1

  wire width 1 $2

  wire width 5 $3

  wire width 1 $4

  wire width 5 $5

  wire width 1 $6

  wire width 1 $7

  wire width 5 $8

  wire width 1 $9

  cell $reduce_xor $10
    parameter \A_SIGNED 0
    parameter \A_WIDTH 2
    parameter \Y_WIDTH 1
    connect \A { \state [4] \state [1] }
    connect \Y $1
  end

  cell $not $11
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $1 [0]
    connect \Y $2
  end

  cell $mux $12
    parameter \WIDTH 5
    connect \S \last [0]
    connect \A { \state [3:0] $2 [0] }
    connect \B 5'10101
    connect \Y $3
  end

  cell $not $13
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \last [0]
    connect \Y $4
  end

  cell $and $14
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 5
    parameter \B_WIDTH 5
    parameter \Y_WIDTH 5
    connect \A \state [4:0]
    connect \B 5'01011
    connect \Y $5
  end

  cell $eq $15
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 5
    parameter \B_WIDTH 4
    parameter \Y_WIDTH 1
    connect \A $5 [4:0]
    connect \B 4'1011
    connect \Y $6
  end

  cell $and $16
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $4 [0]
    connect \B $6 [0]
    connect \Y $7
  end

  process $17
    assign $8 [4:0] \state [4:0]
    switch \step [0]
      case 1'1
        assign $8 [4:0] $3 [4:0]
    end
  end

  cell $dff $18
    parameter \WIDTH 5
    parameter \CLK_POLARITY 1
    connect \D $8 [4:0]
    connect \CLK \ws2812_clock [0]
    connect \Q \state
  end

  process $19
    assign $9 [0] \last [0]
    switch \step [0]
      case 1'1
        assign $9 [0] $7 [0]
        switch \rst [0]
          case 1'1
            assign $9 [0] 1'1
        end
    end
  end

  cell $dff $20
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $9 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \last
  end

connect \last$1 \last [0]

end

attribute \generator "Amaranth"
module \top.design.reset

  attribute \init 2'00
  wire width 2 \state

  wire width 1 input 0  \ws2812_clock

  wire width 1 input 1  \rst

  wire width 1 input 2  \tick

  wire width 1 input 3  \restart

  attribute \init 1'0
  wire width 1 output 4  \done

  wire width 2 $1

  wire width 2 $2

  wire width 1 $3

  wire width 1 $4

  wire width 2 $5

  wire width 2 $6

  wire width 2 $7

  wire width 2 $8

  wire width 2 $9

  wire width 2 $10

  wire width 1 $11

  wire width 2 $12

  wire width 1 $13

  wire width 1 $14

  wire width 1 $15

  wire width 2 $16

  wire width 1 $17

  cell $and $18
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A { \restart [0] \restart [0] }
    connect \B 2'00
    connect \Y $1
  end

  cell $not $19
    parameter \A_SIGNED 0
    parameter \A_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A { \restart [0] \restart [0] }
    connect \Y $2
  end

  cell $reduce_xor $20
    parameter \A_SIGNED 0
    parameter \A_WIDTH 2
    parameter \Y_WIDTH 1
    connect \A \state [1:0]
    connect \Y $3
  end

  cell $not $21
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $3 [0]
    connect \Y $4
  end

  cell $and $22
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A { \tick [0] \tick [0] }
    connect \B { \state [0] $4 [0] }
    connect \Y $5
  end

  cell $not $23
    parameter \A_SIGNED 0
    parameter \A_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A { \tick [0] \tick [0] }
    connect \Y $6
  end

  cell $and $24
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A $6 [1:0]
    connect \B \state [1:0]
    connect \Y $7
  end

  cell $or $25
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A $5 [1:0]
    connect \B $7 [1:0]
    connect \Y $8
  end

  cell $and $26
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A $2 [1:0]
    connect \B $8 [1:0]
    connect \Y $9
  end

  cell $or $27
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A $1 [1:0]
    connect \B $9 [1:0]
    connect \Y $10
  end

  cell $not $28
    parameter \A_SIGNED 0
    parameter \A_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \restart [0]
    connect \Y $11
  end

  cell $and $29
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A \state [1:0]
    connect \B 2'10
    connect \Y $12
  end

  cell $eq $30
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 1
    connect \A $12 [1:0]
    connect \B 2'10
    connect \Y $13
  end

  cell $or $31
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A \done [0]
    connect \B $13 [0]
    connect \Y $14
  end

  cell $and $32
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 1
    parameter \B_WIDTH 1
    parameter \Y_WIDTH 1
    connect \A $11 [0]
    connect \B $14 [0]
    connect \Y $15
  end

  process $33
    assign $16 [1:0] $10 [1:0]
    switch \rst [0]
      case 1'1
        assign $16 [1:0] 2'00
    end
  end

  cell $dff $34
    parameter \WIDTH 2
    parameter \CLK_POLARITY 1
    connect \D $16 [1:0]
    connect \CLK \ws2812_clock [0]
    connect \Q \state
  end

  process $35
    assign $17 [0] $15 [0]
    switch \rst [0]
      case 1'1
        assign $17 [0] 1'0
    end
  end

  cell $dff $36
    parameter \WIDTH 1
    parameter \CLK_POLARITY 1
    connect \D $17 [0]
    connect \CLK \ws2812_clock [0]
    connect \Q \done
  end

end

