import type { NextConfig } from 'next';

const nextConfig: NextConfig = {
  async rewrites() {
    return [{ source: '/api/rpc', destination: `${process.env.API_URL}/api/rpc` }];
  },
};

export default nextConfig;
