% Auditing a function written for Octave 7 or later. Put your own in place of `gaussian_distance`.
%
%   exact-tv audit --command "octave-cli --quiet --norc examples/adapters/distance.m" --family ordinary
1;  % a script, not a function file

% D for equal covariances, or in one dimension. [] declines the problem.
function d = gaussian_distance(mean1, cov1, mean2, cov2)
  d = [];
  if min([diag(cov1); diag(cov2)]) == 0
    return
  elseif isequal(cov1, cov2)
    d = erf(norm(chol(cov1)' \ (mean1 - mean2)) / sqrt(8));
  elseif numel(mean1) == 1
    shift = (mean1 - mean2) / sqrt(cov2);
    ratio = cov1 / cov2;
    root = sqrt(ratio * (shift^2 + (ratio - 1) * log(ratio)));
    crossings = (shift + [-root, root]) / (1 - ratio);
    d = abs(diff(erf((crossings - shift) / sqrt(2 * ratio)) - erf(crossings / sqrt(2)))) / 2;
  end
end

% jsondecode misreads long decimals by an ulp or two, so each number reaches it as text, for str2double.
function request = decode(line)
  request = jsondecode(regexprep(line, '(?<=[\[ ])(-?\d[\d.e+-]*)', '"$1"'));
end

function [mu, sigma] = gaussian(side)
  mu = str2double(side.mean);
  sigma = str2double([side.cov{:}]);
end

function reply = answer(request)
  if !strcmp(request.quantity, "tv") || !isfield(request.p, "cov")
    reply.skip = "D of Gaussians only";
    return
  end
  [mean1, cov1] = gaussian(request.p);
  [mean2, cov2] = gaussian(request.q);
  value = gaussian_distance(mean1, cov1, mean2, cov2);
  if isempty(value)
    reply.skip = "no formula for this pair";
  else
    reply.value = sprintf("%.17g", value);  % as text, since jsonencode drops digits
  end
end

while true
  try
    line = input("", "s");  % fgetl(stdin) would wait for the next line too
  catch
    break  % the end of the input
  end
  request = decode(line);
  try
    reply = answer(request);
  catch failure
    place = sprintf("%s, line %d", failure.stack(1).file, failure.stack(1).line);
    reply = struct("error", failure.message, "where", place);
  end
  reply.id = str2double(request.id);
  disp(jsonencode(reply));
  fflush(stdout);
end
