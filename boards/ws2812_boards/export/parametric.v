  parameter integer CLK_HZ = ${CLOCK};

  // The functions here run only while the module is compiled, and make no logic.
  // Times are in picoseconds times CLK_HZ, so that one cycle is 10**12 at every clock.
  // Each window has been narrowed by the clock's tolerance.
  localparam signed [63:0] HZ = CLK_HZ > 0 && CLK_HZ <= ${MAX_CLOCK} ? CLK_HZ : 0;
  localparam signed [63:0] CYCLE = 64'sd1000000000000, NOMINAL = 64'sd${NOMINAL} * HZ;
${WINDOWS}

  function signed [63:0] least(input signed [63:0] a, input signed [63:0] b);
    least = a < b ? a : b;
  endfunction

  function signed [63:0] most(input signed [63:0] a, input signed [63:0] b);
    most = a > b ? a : b;
  endfunction

  // The limits of the high of a 0 or a 1, where the low takes the rest of the period.
  function signed [63:0] earliest(input one, input signed [63:0] cycles);
    earliest = most(one ? T1H_MIN : T0H_MIN, cycles * CYCLE - (one ? T1L_MAX : T0L_MAX));
  endfunction

  function signed [63:0] latest(input one, input signed [63:0] cycles, longest_zero);
    latest = least(one ? T1H_MAX : longest_zero, cycles * CYCLE - (one ? T1L_MIN : T0L_MIN));
  endfunction

  // The number of cycles that is nearest to the middle of those limits.
  function signed [63:0] high_in(input one, input signed [63:0] cycles, longest_zero);
    high_in = (earliest(one, cycles) + latest(one, cycles, longest_zero) + CYCLE - 1) / (2 * CYCLE);
  endfunction

  function signed [63:0] margin_of(input one, input signed [63:0] cycles, longest_zero);
    reg signed [63:0] length;
    begin
      length = high_in(one, cycles, longest_zero) * CYCLE;
      margin_of = least(length - earliest(one, cycles), latest(one, cycles, longest_zero) - length);
    end
  endfunction

  // The period with the widest margin, or 0. A tie goes to the one nearest to the nominal period.
  function integer best_period(input signed [63:0] longest_zero);
    reg signed [63:0] shortest, longest, cycles, length, margin, widest, offset, nearest, zero;
    begin
      shortest = most(T0H_MIN + T0L_MIN, T1H_MIN + T1L_MIN);
      longest = least(longest_zero + T0L_MAX, T1H_MAX + T1L_MAX);
      best_period = 0;
      widest = 0;
      nearest = longest;
      for (cycles = most(shortest / CYCLE, 3); cycles <= least(longest / CYCLE, ${MAX_PERIOD});
           cycles = cycles + 1) begin
        length = cycles * CYCLE;
        margin = least(least(margin_of(0, cycles, longest_zero), margin_of(1, cycles, longest_zero)),
                       least(length - PERIOD_MIN, PERIOD_MAX - length));
        offset = most(length - NOMINAL, NOMINAL - length);
        zero = high_in(0, cycles, longest_zero);
        if (margin > widest || (margin == widest && offset < nearest))
          if (zero > 0 && zero < high_in(1, cycles, longest_zero)) begin
            best_period = cycles;
            widest = margin;
            nearest = offset;
          end
      end
    end
  endfunction

  // Strips that are sold today may need a shorter T0H than the datasheet. They get it if they can.
  localparam signed [63:0] T0H_WANTED = 64'sd${T0H_WANTED} * HZ;
  localparam signed [63:0] T0H_LIMIT = best_period(T0H_WANTED) ? T0H_WANTED : T0H_MAX;
  localparam integer SOLVED = best_period(T0H_LIMIT);
  localparam integer PERIOD = SOLVED ? SOLVED : 3;
  localparam integer T0H = SOLVED ? high_in(0, PERIOD, T0H_LIMIT) : 1;
  localparam integer T1H = SOLVED ? high_in(1, PERIOD, T0H_LIMIT) : 2;
  localparam integer RESET = RESET_MIN / CYCLE + 1;

  // No such module exists, so its name is the error that every tool gives.
  generate
    if (!(SOLVED && ${COUNTS_FIT})) begin : refused
      the_timing_of_${CHIP}_cannot_be_met_at_this_CLK_HZ error ();
    end
  endgenerate

  // The core counts with linear-feedback shift registers, which start at zero.
  function integer width_for(input integer steps);
    begin
      width_for = 2;
      while ((steps + 1) >> width_for > 0) width_for = width_for + 1;
    end
  endfunction

  function [${TOP}:0] taps_of(input integer width);
    case (width)
${TAPS}
      default: taps_of = 0;
    endcase
  endfunction

  function [${TOP}:0] state_at(input integer width, input integer steps);
    integer step;
    reg [${TOP}:0] taps;
    begin
      taps = taps_of(width);
      state_at = 0;
      for (step = 0; step < steps; step = step + 1)
        state_at = {state_at, ~^(state_at & taps)} & ((1 << width) - 1);
    end
  endfunction

