% The textbook finite differences, with periodic ends, for Octave.
%
%   roughwave converge --profile quick --command "octave examples/leapfrog.m"

if ~exist('folder', 'var')  % MATLAB has no argv: set `folder`, then run this script
  words = argv();
  folder = words{end};
end
in = fopen(fullfile(folder, 'problems.bin'), 'r');
out = fopen(fullfile(folder, 'solutions.bin'), 'w');

for problem = 1:fread(in, 1, 'double')
  head = num2cell(fread(in, 12, 'double'));
  [nt, nx, dt, dx, x0, hurst, theta, a, b, c, d, e] = head{:};
  u0 = fread(in, nx, 'double');
  v0 = fread(in, nx, 'double');
  dW = fread(in, [nx, nt], 'double');  % dW(j, n): one column for each step
  F = @(u) a + b * u + c * tanh(d * u + e);

  left = [nx, 1:nx - 1];
  right = [2:nx, 1];
  u_xx = @(u) (u(left) - 2 * u + u(right)) / dx^2;
  u = zeros(nx, nt + 1);
  u(:, 1) = u0;
  row = u0;
  v = v0 - dt / 2 * u_xx(u0);  % the velocity half a step ago
  for n = 1:nt
    v = v + dt * u_xx(row) + theta * F(row) .* dW(:, n) / dx;
    row = row + dt * v;
    u(:, n + 1) = row;
  end

  fwrite(out, u, 'double');
end
fclose(in);
fclose(out);
