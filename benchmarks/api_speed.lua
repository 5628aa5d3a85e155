-- wrk's side of api_speed.py. Arguments: the method, a file with a body on each line, and a prefix for
-- Idempotency-Key if one is to be sent.
local bodies, whole, sent, method, prefix = {}, {}, 0

function init(arguments)
  method, prefix = arguments[1], arguments[3]
  for body in io.lines(arguments[2]) do
    bodies[#bodies + 1] = body
    whole[#whole + 1] = wrk.format(method, nil, nil, body ~= "" and body or nil)
  end
end

function request()
  sent = sent + 1
  local turn = sent % #bodies + 1
  if not prefix then return whole[turn] end
  wrk.headers["Idempotency-Key"] = prefix .. sent
  return wrk.format(method, nil, nil, bodies[turn])
end

function done(summary, latency)
  local e = summary.errors
  io.write(string.format("%d %d %d %d %d\n", summary.requests, summary.duration,
    latency:percentile(50), latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
end
