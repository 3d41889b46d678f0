% A script as people write it, with its numbers in the text. It saves u(t, x) for `roughwave audit`.
% The equation is u_t = 0.5 u_xx + u - u^3 + (1 + sin(2u)/2) W' on (0, 1), with free ends.
intervals = 128;
steps = 4000;
dx = 1 / intervals;
dt = 2 * dx^2;

second = spdiags(ones(intervals + 1, 1) * [1 -2 1], -1:1, intervals + 1, intervals + 1);
second(1, 2) = 2;
second(end, end - 1) = 2;
implicit = speye(intervals + 1) - 0.5 * dt / dx^2 * second;
widths = dx * [0.5; ones(intervals - 1, 1); 0.5];

u = zeros(steps + 1, intervals + 1);
for n = 1:steps
  old = u(n, :)';
  noise = sqrt(dt ./ widths) .* randn(intervals + 1, 1);
  u(n + 1, :) = implicit \ (old + dt * (old - old.^3) + (1 + sin(2 * old) / 2) .* noise);
end
save('-v7', 'run.mat', 'u', 'dt', 'dx');
