-- For wrk: each request is one new generated tick, of one of 1,000 bonds.
local count = 0

function request()
  count = count + 1
  local at = os.date("!%Y-%m-%dT%H:%M:%S", 1709539200 + math.floor(count / 1000))
  local body = string.format(
    '{"type":"quote","series":"BOND%d","at":"%s.%03dZ","bid":"99.98","offer":"100.02"}',
    count % 1000, at, count % 1000)
  wrk.headers["Content-Type"] = "application/json"
  return wrk.format("POST", nil, nil, body)
end
